--- Bringing up what a session asks: its questions, or a request for approval.
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

--- The view for what the session asks of the user, if it asks anything.
function M.asking_view(session)
  if session.approval then
    return require('agentty.views.approval')
  elseif session.status == 'Question' and state.allows(session, 'answer') then
    return require('agentty.views.questions')
  end
end

--- Brings up new questions or a new approval request, once.
---@param session agentty.Session
function M.offer(session)
  local view = M.asking_view(session)
  return view and view.offer(session)
end

---@param id string
---@param opts agentty.Options
function M.open(id, opts)
  local session = state.sessions[id]
  local view = M.asking_view(session)
  if not view then
    return notify.info('This session is not asking anything.')
  end
  require('agentty.views.transcript').open(id, opts)
  view.open(session)
end

return M
