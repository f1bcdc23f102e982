--- After an update, the old host goes on until its turns end. It may lack some fields, and refuse some params.
local M = {}

local NEWER_PARAMS = { ['session.transcript'] = 'follow', ['session.diff'] = 'marks' }

local is_older = false

--- Notes which host sent a session, and gives the session what that host leaves out.
---@param session agentty.Session
---@return agentty.Session
function M.session(session)
  is_older = session.returned == nil
  if is_older then
    session.returned, session.held, session.todos = 0, {}, {}
  end
  return session
end

--- Leaves out what a view can do without.
---@param method string
---@param params table
---@return table
function M.params(method, params)
  if is_older and NEWER_PARAMS[method] then
    params[NEWER_PARAMS[method]] = nil
  end
  return params
end

return M
