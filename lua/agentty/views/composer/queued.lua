--- Prompts that come back from a session's queue to its composer.
local composer = require('agentty.views.composer')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

--- Takes the queued prompt under the cursor, or else the newest, out of the queue.
---@param id string
function M.take_back(id)
  local queued = state.sessions[id].queued
  if #queued == 0 then
    return notify.info('No prompt is waiting in this session.')
  end
  local operation = require('agentty.views.transcript').row_at_cursor(id).operation or queued[#queued].operation
  local is_still_here = require('agentty.ui.window').still_here()
  host.call('session.unqueue', { id = id, operation = operation }, function(taken)
    composer.keep({ session = id }, { text = taken.prompt, images = taken.images }, is_still_here())
  end)
end

--- Opens a queued prompt for editing. It keeps its place meanwhile.
---@param id string
---@param operation integer
function M.edit(id, operation)
  local recipient, is_still_here = { session = id }, require('agentty.ui.window').still_here()
  host.call('session.queued', { id = id, operation = operation }, function(queued)
    if composer.has_text(recipient) then
      notify.warn('The composer holds unsent text. Send or delete that, then edit the queued prompt.')
      return composer.keep(recipient, '', is_still_here())
    end
    local replaces = { operation = operation, text = queued.prompt }
    composer.keep(recipient, { text = queued.prompt, images = {}, replaces = replaces }, is_still_here())
  end)
end

---@type table<string, true?>
local reclaiming = {}

--- Fetches the prompts that a stop or a crash dropped, if there are any, and shows them without taking the focus.
---@param id? string
function M.reclaim(id)
  local session = state.connected and state.sessions[id]
  if not session or session.returned == 0 or reclaiming[id] then
    return
  end
  reclaiming[id] = true
  host.request('session.take_returned', { id = id }, function(err, prompts)
    reclaiming[id] = nil
    if err then
      return notify.error(err)
    end
    for _, returned in ipairs(prompts) do
      composer.keep({ session = id }, { text = returned.prompt, images = returned.images })
    end
  end)
end

return M
