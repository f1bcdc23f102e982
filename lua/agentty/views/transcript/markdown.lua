--- Highlights one line of Markdown as it is drawn. Parsing the whole buffer would stall a long transcript.
local M = {}

local SPANS = {
  { '`[^`]+`', 'AgenttyCode' },
  { '%*%*[^*]+%*%*', 'AgenttyStrong' },
  { '%[Image #%d+%]', 'AgenttyImage' },
  { '%f[%w]https?://[^%s)>]+', 'AgenttyPath' },
  { '%f[%w_./@-][%w_./-]+:%d+:?%d*%f[%D]', 'AgenttyPath', needs = '[./]' },
  { '%f[%S]@[%w_./-]+', 'AgenttyPath' },
}

local function next_span(line, from)
  local first, last, group
  for _, span in ipairs(SPANS) do
    local start, finish = line:find(span[1], from)
    while start and span.needs and not line:sub(start, finish):find('%a.*' .. span.needs) do
      start, finish = line:find(span[1], finish + 1)
    end
    if start and (not first or start < first) then
      first, last, group = start, finish, span[2]
    end
  end
  return first, last, group
end

-- Bounds the time spent on a line that is nothing but markup.
local MOST_CHUNKS = 80

---@param line string
---@param plain? string the group for ordinary text
---@return agentty.Row|string
function M.highlight(line, plain)
  if line:find('^#+ ') then
    return 'AgenttyTitle'
  elseif line:find('^%s*>') or line:find('^%-%-%-+$') then
    return 'AgenttyMuted'
  end
  local marker = line:match('^%s*[-*+] ') or line:match('^%s*%d+[.)] ') or ''
  local row, from = { { marker, plain or 'AgenttyKey' } }, #marker + 1
  while #row < MOST_CHUNKS do
    local first, last, group = next_span(line, from)
    if not first then
      break
    end
    row[#row + 1] = { line:sub(from, first - 1), plain }
    row[#row + 1] = { line:sub(first, last), group }
    from = last + 1
  end
  row[#row + 1] = { line:sub(from), plain }
  return row
end

return M
