--- The lines of the entries that are text, and of the summary.
local markdown = require('agentty.views.markdown')

local M = {}

local HIGHLIGHTS = { prompt = 'AgenttyPrompt', notice = 'AgenttyMuted', error = 'AgenttyError' }
local STATE_LABELS = { undone = '(undone by a rewind)', unsent = '(not sent)' }

local function style_of(entry)
  local style = { kind = entry.kind, highlight = HIGHLIGHTS[entry.kind] }
  if vim.startswith(entry.text, '[Commit') and (entry.kind == 'notice' or entry.kind == 'error') then
    style.kind, style.highlight = 'commit', entry.kind == 'notice' and 'AgenttySuccess' or style.highlight
  end
  if entry.state then
    style.undone, style.highlight = true, 'AgenttyUndone'
  end
  return style
end

local function without_last_newlines(source)
  local last = #source
  while source:byte(last) == 10 or source:byte(last) == 13 do
    last = last - 1
  end
  return last == #source and source or source:sub(1, last)
end

---@param page agentty.Page
---@param entry table
---@param skipped? integer how many bytes of its text have their lines already
function M.add(page, entry, skipped)
  local style, first, source = style_of(entry), #page.text + 1, without_last_newlines(entry.text)
  if entry.kind == 'compaction' then
    return markdown.add_line(page, { { ('── %s ──'):format(source), 'AgenttyMuted' } }, style)
  elseif entry.kind == 'plan' then
    markdown.add_line(page, { { 'Plan', 'AgenttyHeading' } }, style)
  elseif entry.kind == 'prompt' and entry.state then
    markdown.add_line(page, STATE_LABELS[entry.state], markdown.variant(style, { highlight = 'AgenttyWarning' }))
  end
  if entry.kind == 'prompt' and vim.startswith(source, 'Clarifications:\n') then
    source = source:gsub('([^:\n])\n(%d+%. Q: )', '%1\n\n%2')
  end
  markdown.add(page, skipped and source:sub(skipped + 1) or source, style)
  if entry.kind == 'prompt' then
    local mark = entry.steered and { note = 'steered' } or { starts_turn = true }
    page.styles[first] = markdown.variant(page.styles[first], mark)
  end
end

--- The summary, which starts with a blank line.
---@param page agentty.Page
---@param summary { turn: string, session: string }
function M.add_summary(page, summary)
  local style = { kind = 'summary' }
  local turn, session = vim.trim(summary.turn), vim.trim(summary.session)
  local function add_section(title, source)
    if source ~= '' then
      markdown.add_line(page, '', style)
      markdown.add_line(page, title, { kind = 'summary', highlight = 'AgenttyHeading' })
      markdown.add(page, source, style)
    end
  end
  add_section('Summary', turn)
  add_section(turn == '' and 'Summary' or 'Whole session', session ~= turn and session or '')
end

return M
