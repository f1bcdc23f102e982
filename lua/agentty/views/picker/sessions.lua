--- Sessions as pickers offer them, our own and Telescope: the list, the preview and the actions.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local ARCHIVE_LIMIT = 500
local GROUP_ORDER = { 'attention', 'working', 'merging', 'drafts' }
local ENTRY_HIGHLIGHTS = { prompt = 'AgenttyPrompt', error = 'AgenttyError', notice = 'AgenttyMuted' }
local LINES_AN_ENTRY = 40

--- Besides opening: the key in both pickers, the action's name, and its label.
M.actions = { { '<C-g>', 'diff', 'diff' }, { '<C-y>', 'reply', 'reply' }, { '<C-o>', 'menu', 'actions' } }

---@param action string
---@param id string
---@param mods? table
function M.run(action, id, mods)
  require('agentty.actions').run(action, { args = id, mods = mods })
end

---@param session agentty.Session
---@return agentty.PickerItem
function M.item(session)
  local status = format.status(session)
  return {
    value = session.id,
    label = session.title,
    lead = { ('%s %-9s'):format(status.icon or '↻', status.label), status.highlight },
    detail = text.truncate(session.model, 20),
  }
end

--- The open sessions, those that need the user first, then the newest closed ones.
---@param project string
---@param callback fun(items: agentty.PickerItem[])
function M.load(project, callback)
  host.call('session.archive', { project = project, offset = 0, limit = ARCHIVE_LIMIT }, function(closed)
    state.remember(closed)
    local open, sessions = state.open_sessions(project), {}
    for _, group in ipairs(GROUP_ORDER) do
      for _, session in ipairs(open) do
        sessions[#sessions + 1] = session.group == group and session or nil
      end
    end
    callback(vim.tbl_map(M.item, vim.list_extend(sessions, closed)))
  end)
end

local function preview_rows(session, entries)
  local facts = (' · %s · %s · %s'):format(
    format.plural(session.turns, 'turn'),
    format.worked(session),
    text.inline(session.branch)
  )
  local rows = { vim.list_extend(format.totals(session), { { facts, 'AgenttyMuted' } }) }
  local function add(content, highlight, lead)
    local next_line = text.each_line(vim.trim(content:sub(1, 8000)))
    for _ = 1, LINES_AN_ENTRY do
      local line = next_line()
      rows[#rows + 1] = line and { { (lead or '') .. line, highlight } } or nil
    end
  end
  for _, question in ipairs(session.questions) do
    add(question.text, 'AgenttyAttention', '? ')
  end
  if session.activity then
    add(session.activity, 'AgenttyWorking')
  end
  local shown = {}
  for _, entry in ipairs(entries) do
    shown = entry.kind == 'prompt' and not entry.state and {} or shown
    shown[#shown + 1] = entry.kind ~= 'tool' and not entry.state and entry or nil
  end
  for _, entry in ipairs(shown) do
    add(entry.text, ENTRY_HIGHLIGHTS[entry.kind], entry.kind == 'prompt' and '▎' or nil)
  end
  if session.summary and session.summary.session ~= '' then
    add('Summary', 'AgenttyHeading')
    add(session.summary.session)
  end
  return rows
end

--- A session's facts and its last turn.
---@param id string
---@param show fun(rows: agentty.Row[])
function M.preview(id, show)
  host.request('session.transcript', { id = id, limit = 50, characters = 20000 }, function(err, entries)
    local session = state.sessions[id]
    show(session and not err and preview_rows(session, entries) or { { { err or '', 'AgenttyError' } } })
  end)
end

return M
