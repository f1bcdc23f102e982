--- The lines of tool calls and thoughts. Each is one line, which opens in place.
local format = require('agentty.ui.format')
local markdown = require('agentty.views.markdown')
local text = require('agentty.ui.text')

local M = {}

local LAST_LINES, NAME_WIDTH, NAMED_READS = 3, 6, 2
local SIGNS = {
  done = { '✓', 'AgenttySuccess' },
  failed = { '✗', 'AgenttyError' },
  denied = { '✗', 'AgenttyWarning' },
}
local DIFF_GROUPS = { ['+'] = 'AgenttyAdded', ['-'] = 'AgenttyRemoved', ['@'] = 'AgenttyHunk' }

--- Reads in a row share a line.
---@param entry table
function M.is_read(entry)
  local tool = entry.tool
  return tool ~= nil and tool.kind == 'read' and (tool.state == 'done' or tool.state == 'running')
end

local function style_of(entry, opens)
  local undone = entry.state ~= nil
  return { kind = 'tool', entry = entry, opens = opens, undone = undone, highlight = undone and 'AgenttyUndone' or nil }
end

local function facts_of(tool, is_open)
  local ms = tool.ms or tool.state == 'running' and format.now() - tool.started_at or 0
  local facts = {}
  facts[#facts + 1] = tool.state == 'denied' and 'denied' or nil
  facts[#facts + 1] = tool.exit_code and (is_open or tool.exit_code ~= 0) and 'exit ' .. tool.exit_code or nil
  if tool.ms and ms < 60000 and ms >= ((is_open or tool.kind == 'execute') and 50 or 1000) then
    facts[#facts + 1] = ('%.1fs'):format(ms / 1000)
  elseif ms >= 1000 then
    facts[#facts + 1] = format.duration(ms)
  end
  local row, is_applied = {}, tool.state == 'done' or tool.state == 'running'
  row[#row + 1] = is_applied and (tool.added or 0) > 0 and { '  +' .. tool.added, 'AgenttyAdded' } or nil
  row[#row + 1] = is_applied
      and (tool.removed or 0) > 0
      and { (#row > 0 and ' −' or '  −') .. tool.removed, 'AgenttyRemoved' }
    or nil
  row[#row + 1] = #facts > 0 and { '  ' .. table.concat(facts, ' · '), 'AgenttyMuted' } or nil
  return row
end

--- A line that is cut to the window's width.
local function add_fitted(page, lead, middle, after, style)
  local around = text.row_width(lead) + text.row_width(after)
  local needed = around + text.row_width(middle)
  page.needed = math.max(page.needed, needed)
  middle = needed > page.width and text.truncate_row(middle, math.max(page.width - around, 12)) or middle
  markdown.add_line(page, vim.list_extend(vim.list_extend(lead, middle), after), style)
end

local function lead_of(indent, state, name)
  local sign = SIGNS[state] or { format.spinner(), 'AgenttyWorking' }
  local label = ' ' .. name .. (' '):rep(NAME_WIDTH - text.width(name)) .. ' '
  return { { indent }, sign, { label, 'AgenttyTool' }, is_heading = true }
end

local function subject_of(tool)
  return { text.inline(tool.subject), tool.path and 'AgenttyPath' or nil, place = tool.path and tool }
end

local function add_last_lines(page, indent, output, style)
  local lines = vim.split(output:sub(-1500), '\n+', { trimempty = true })
  for _, line in ipairs(vim.list_slice(lines, math.max(#lines - LAST_LINES + 1, 1))) do
    add_fitted(page, { { indent } }, { { text.inline(line), 'AgenttyMuted' } }, {}, style)
  end
end

local function add_details(page, indent, tool, style)
  local in_hunk = false
  for line in text.each_line(((tool.diff or ''):gsub('\n$', ''))) do
    in_hunk = in_hunk or not line:find('^[-+][-+][-+] ') and line ~= ''
    if in_hunk then
      markdown.add_line(page, { { indent }, { line, DIFF_GROUPS[line:sub(1, 1)] } }, style)
    end
  end
  for line in text.each_line(tool.output or '') do
    if tool.output then
      markdown.add_line(page, { { indent }, { line, line:find('^%[cut: ') and 'AgenttyWarning' or nil } }, style)
    end
  end
  if tool.cut then
    local row = { { indent .. '… open the whole output', 'AgenttyKey' } }
    markdown.add_line(page, row, markdown.variant(style, { opens = 'output' }))
  elseif not (tool.output or tool.diff or tool.kind == 'agent') then
    markdown.add_line(page, { { indent .. '(no output)', 'AgenttyMuted' } }, style)
  end
end

local function add_call(page, body, entry, indent)
  local tool, is_open, style = entry.tool, body:is_open(entry.id), style_of(entry, entry.id)
  local lead, facts = lead_of(indent, tool.state, tool.name), facts_of(tool, is_open)
  if is_open then
    markdown.add_line(page, vim.list_extend(vim.list_extend(lead, { subject_of(tool) }), facts), style)
  else
    add_fitted(page, lead, { subject_of(tool) }, facts, style)
  end
  M.add(page, body, body.children[entry.id] or {}, indent .. '  ')
  if is_open then
    add_details(page, indent .. '    ', tool, style)
  elseif tool.output and (tool.state == 'failed' or tool.state == 'running') then
    add_last_lines(page, indent .. '    ', tool.output, style)
  end
end

local function add_reads(page, body, reads, indent)
  local opens = -reads[1].id
  if body:is_open(opens) then
    for _, entry in ipairs(reads) do
      add_fitted(
        page,
        lead_of(indent, entry.tool.state, 'Read'),
        { subject_of(entry.tool) },
        {},
        style_of(entry, opens)
      )
    end
    return
  end
  local names, state = {}, 'done'
  for index, entry in ipairs(reads) do
    state = entry.tool.state == 'running' and 'running' or state
    if index <= NAMED_READS then
      names[#names + 1] = index > 1 and { ', ' } or nil
      names[#names + 1] = subject_of(entry.tool)
    end
  end
  local more = #reads > NAMED_READS and { (' and %d more'):format(#reads - NAMED_READS) } or nil
  add_fitted(page, lead_of(indent, state, 'Read'), names, { more }, style_of(reads[1], opens))
end

--- A thought, or what a subagent says.
local function add_aside(page, body, entry, indent)
  local is_open, style = body:is_open(entry.id), style_of(entry, entry.id)
  local label = entry.kind ~= 'thought' and 'Said' or entry.open and 'Thinking…' or 'Thought'
  markdown.add_line(page, { { ('%s%s %s'):format(indent, is_open and '▾' or '▸', label), 'AgenttyMuted' } }, style)
  if is_open then
    style = markdown.variant(style, { highlight = style.highlight or 'AgenttyMuted' })
    for line in text.each_line(vim.trim(entry.text)) do
      markdown.add_line(page, line ~= '' and indent .. '    ' .. line or '', style)
      page.pause()
    end
  end
end

---@param page agentty.Page
---@param body agentty.Body
---@param ids integer[]
---@param indent string
function M.add(page, body, ids, indent)
  local index = 1
  while index <= #ids do
    local entry, reads = body.entries[ids[index]], {}
    while ids[index + #reads] and M.is_read(body.entries[ids[index + #reads]]) do
      reads[#reads + 1] = body.entries[ids[index + #reads]]
    end
    if #reads > 1 then
      add_reads(page, body, reads, indent)
    elseif entry.tool then
      add_call(page, body, entry, indent)
    elseif entry.kind == 'tool' then
      -- An earlier version stored only the call's name.
      markdown.add_line(page, { { indent .. '· ' .. text.inline(entry.text), 'AgenttyTool' } }, style_of(entry))
    else
      add_aside(page, body, entry, indent)
    end
    index = index + math.max(#reads, 1)
    page.pause()
  end
end

return M
