--- Cancelling and deleting a session.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')
local unsaved = require('agentty.views.files.unsaved')

local M = {}

local function discard(action, question, on_result)
  ---@param id string
  ---@param opts agentty.Options
  return function(id, opts)
    local session = state.sessions[id]
    local words = question:format(text.truncate(session.title, 50))
      .. '\nIts work stays within reach of :Agentty recover.'
    -- What the host will refuse needs no question.
    unsaved.confirm({ id }, words, { bang = opts.bang or not state.allows(session, action) }, function()
      host.call('session.' .. action, { id = id }, on_result)
    end)
  end
end

M.cancel = discard('cancel', 'Cancel "%s"?')
M.delete = discard('delete', 'Delete "%s"?', function(result)
  notify.info(result.recovery or 'Deleted.')
end)

return M
