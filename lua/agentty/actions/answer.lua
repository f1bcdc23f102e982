--- Bringing up what a session asks: its questions, a request for approval, or its plan.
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
  if not view and session.plan then
    return require('agentty.views.plan').open(id, opts)
  elseif not view and session.skipped_questions then
    return require('agentty.host').call('session.ask_again', { id = id }, function()
      return M.asking_view(state.sessions[id]) and M.open(id, opts)
    end)
  elseif not view then
    return notify.info('This session is not asking anything.')
  end
  require('agentty.views.transcript').open(id, opts)
  view.open(session)
end

return M
