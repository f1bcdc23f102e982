--- Sessions that stand on one another.
local state = require('agentty.host.state')

local M = {}

--- The open sessions that this one stands on, the lowest first.
---@param session agentty.Session
---@return agentty.Session[]
function M.below(session)
  local found, parent = {}, state.sessions[session.parent]
  while parent and parent.group ~= 'archive' and not vim.list_contains(found, parent) do
    table.insert(found, 1, parent)
    parent = state.sessions[parent.parent]
  end
  return found
end

--- Starts a session on top of this one's work.
---@param id string
---@param opts agentty.Options `args` is the prompt; without one, the composer opens
function M.start(id, opts)
  local session = state.sessions[id]
  local title = 'Stack on ' .. require('agentty.ui.text').truncate(session.title, 30)
  require('agentty.actions.prompts').start(session.project, { params = { parent = id }, title = title }, opts)
end

return M
