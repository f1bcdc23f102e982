--- Reads one line of Markdown into highlighted chunks. Parsing the whole buffer would stall a long transcript.
local text = require('agentty.ui.text')

local M = {}

---@class agentty.Span
---@field [1] string a pattern. With three captures, the first and the last are markup
---@field [2] string its highlight group
---@field sign string a text without which it cannot match, so that most lines skip the pattern
---@field needs? string a pattern that the match must also hold
---@field whole? boolean wrapping must not split it

---@type agentty.Span[]
local SPANS = {
  { '``.-``', 'AgenttyCode', sign = '``', whole = true },
  { '`[^`]+`', 'AgenttyCode', sign = '`', whole = true },
  { '%[Image #%d+%]', 'AgenttyImage', sign = '[Image' },
  { '(!?%[)([^%[%]]+)(%]%b())', 'AgenttyLink', sign = '](', needs = '%]%([^%s]*[./:#]' },
  { '%f[%w*](%*%*%*)([^*]+)(%*%*%*)', 'AgenttyStrong', sign = '***' },
  { '%f[%w*](%*%*)([^%s*/].-)(%*%*)%f[^%w*]', 'AgenttyStrong', sign = '**', needs = '%S%*%*$' },
  { '%f[%w*/.](%*)([^%s*/.][^*]*)(%*)%f[^%w*]', 'AgenttyEmphasis', sign = '*', needs = '[^%s/]%*$' },
  { '%f[%w_/.](_)([^%s_][^_]*)(_)%f[^%w_]', 'AgenttyEmphasis', sign = '_', needs = '%S_$' },
  { '(~~)([^%s~][^~]*)(~~)', 'AgenttyStruck', sign = '~~' },
  { '%f[%w]https?://[^%s)>]*[^%s)>.,;:!?]', 'AgenttyPath', sign = '://', whole = true },
  { '%f[%w_./@-][%w_./-]+:%d+:?%d*%f[%D]', 'AgenttyPath', sign = ':', needs = '%a.*[./]' },
  { '%f[%S]@[%w_./-]+', 'AgenttyPath', sign = '@' },
}

local function find(line, span, from)
  local found = line:find(span.sign, from, true) and { line:find(span[1], from) } or {}
  while found[1] and span.needs and not line:sub(found[1], found[2]):find(span.needs) do
    found = { line:find(span[1], found[2] + 1) }
  end
  return found
end

-- Bounds the time spent on a line that is nothing but markup.
local MOST_CHUNKS = 120

local function add_spans(row, line, plain, url)
  local from, ahead = 1, {}
  while #row < MOST_CHUNKS do
    local best, span
    for index, candidate in ipairs(SPANS) do
      local found = ahead[index]
      found = found and (found[1] or from) >= from and found or find(line, candidate, from)
      ahead[index] = found
      if found[1] and (not best or found[1] < best[1]) then
        best, span = found, candidate
      end
    end
    if not best then
      break
    end
    local first, last, opening, content, closing = unpack(best)
    row[#row + 1] = { line:sub(from, first - 1), plain, url = url }
    if opening then
      local target = closing:match('^%]%(<?([^%s>]*).*%)$') or url
      row[#row + 1] = { opening, 'AgenttyMuted', hidden = true, url = target }
      add_spans(row, content, span[2], target)
      row[#row + 1] = { closing, 'AgenttyMuted', hidden = true, url = target }
    else
      content = line:sub(first, last)
      row[#row + 1] = { content, span[2], whole = span.whole, url = url or content:match('^https?://.*') }
    end
    from = last + 1
  end
  row[#row + 1] = { line:sub(from), plain, url = url }
  return row
end

--- Text with no heading, quote or list marker, such as a table's cell.
---@param content string
---@param plain? string the group for ordinary text
---@return agentty.Row
function M.spans(content, plain)
  return add_spans({}, content, plain)
end

--- The first chunk is the line's indent and marker.
---@param line string
---@param plain? string the group for ordinary text
---@return agentty.Row
function M.row(line, plain)
  if line:find('^#+ ') then
    return add_spans({ { '' } }, line, 'AgenttyTitle')
  elseif line:find('^%s*>') or line:find('^%-%-%-+$') then
    return add_spans({ { '' } }, line, 'AgenttyMuted')
  end
  local marker = line:match('^%s*[-*+] ') or line:match('^%s*%d+[.)] ') or line:match('^%s*')
  return add_spans({ { marker, plain or 'AgenttyKey' } }, line:sub(#marker + 1), plain)
end

--- Whether Neovim's own wrapping would spoil a row. It splits code, and leaves gaps for what is concealed.
---@param row agentty.Row
function M.is_fragile(row)
  return vim.iter(row):any(function(chunk)
    return chunk.whole or chunk.hidden
  end)
end

---@param row agentty.Row
---@return agentty.Row
function M.visible(row)
  return vim.tbl_filter(function(chunk)
    return not chunk.hidden
  end, row)
end

--- Each word is a row, since its highlight may change midway. `gap` is the space before it.
local function words_of(row)
  local words = { {} }
  for _, chunk in ipairs(M.visible(row)) do
    -- Scripts without spaces may break after any wide character.
    local pieces = chunk[1]:gmatch(chunk.whole and '()(.+)' or '(%s*)([^%s\227-\233]*[\227-\233]?[\128-\191]*)')
    for gap, piece in pieces do
      gap = chunk.whole and '' or gap
      if gap ~= '' or piece:find('^[\227-\233]') then
        words[#words + 1] = { gap = { gap, chunk[2], url = chunk.url } }
      end
      table.insert(words[#words], { piece, chunk[2], url = chunk.url })
    end
  end
  return words
end

--- Breaks a row between words, and never within code. Markup is left out.
---@param row agentty.Row
---@param width integer
---@param indent? integer of the lines after the first
---@return agentty.Row[]
function M.wrap(row, width, indent)
  local rows, used = { {} }, 0
  for _, word in ipairs(words_of(row)) do
    local gap, needed = word.gap and text.width(word.gap[1]) or 0, text.row_width(word)
    if needed > 0 and used > (indent or 0) and used + gap + needed > width then
      rows[#rows + 1], used = { { (' '):rep(indent or 0) } }, indent or 0
    elseif gap > 0 then
      table.insert(rows[#rows], word.gap)
      used = used + gap
    end
    vim.list_extend(rows[#rows], word)
    used = used + needed
  end
  return rows
end

return M
