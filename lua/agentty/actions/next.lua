--- :Agentty next
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

---@type table<string, string> what each session wanted when the user was last taken to it
local visited = {}

local function need_of(session)
  return ('%s %d %d'):format(session.status, session.turns, session.approval and session.approval.id or 0)
end

--- Those that were passed over come again only after all the others.
local function choose(current)
  local waiting = vim.tbl_filter(function(session)
    return session.group == 'attention'
  end, state.open_sessions())
  table.sort(waiting, require('agentty.views.list.order').longest_waiting)
  local function is_due(session)
    return session.id ~= current and visited[session.id] ~= need_of(session)
  end
  if not vim.iter(waiting):any(is_due) then
    visited = {}
  end
  return vim.iter(waiting):find(is_due) or waiting[1]
end

--- Opens the session, of any project, that has waited longest for the user.
---@param opts agentty.Options
function M.go(_, opts)
  local current = require('agentty.ui.router').get()
  require('agentty.host').connect(function(err)
    local session = not err and choose(current and current.name == 'transcript' and current.session)
    if not session then
      return err and notify.error(err) or not err and notify.info('No session needs you.')
    end
    visited[session.id] = need_of(session)
    local transcript = require('agentty.views.transcript')
    transcript.open(session.id, opts)
    transcript.follow(require('agentty.ui.router').get())
    if require('agentty.actions.answer').asking_view(session) then
      require('agentty.actions.answer').open(session.id, {})
    end
  end)
end

return M
