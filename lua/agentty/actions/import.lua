--- Going on, in a new session, with a conversation that was begun in an agent's own interface.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local text = require('agentty.ui.text')
local window = require('agentty.ui.window')

local M = {}

local function label(found)
  local when = found.updated_at > 0 and os.date('%b %d %H:%M', math.floor(found.updated_at / 1000)) or ''
  return text.truncate(('%-8s %-12s  %s'):format(found.backend, when, found.title), 72)
end

local function import(folder, conversation, opts)
  local is_still_here = window.still_here()
  host.call('session.create', { project = folder, conversation = conversation }, function(session)
    if not is_still_here() then
      return notify.info('Imported: ' .. session.title)
    end
    require('agentty.host.state').remember({ session })
    require('agentty.views.transcript').open(session.id, opts)
  end)
end

---@param folder string
---@param opts agentty.Options
function M.choose(folder, opts)
  local is_still_here = window.still_here()
  notify.info('Asking the agents for their conversations…')
  host.call('conversation.list', { project = folder }, function(conversations)
    if #conversations == 0 then
      return notify.warn('No installed agent has a conversation of its own in this repository.')
    elseif not is_still_here() then
      return notify.info('The conversations are not shown, as you have moved on. Run :Agentty import again.')
    end
    vim.ui.select(conversations, {
      prompt = 'Go on with which conversation?',
      kind = 'agentty.conversation',
      format_item = label,
    }, function(found)
      return found and import(folder, found.conversation, opts)
    end)
  end)
end

return M
