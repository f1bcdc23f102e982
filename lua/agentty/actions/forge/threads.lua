--- Unresolved review threads from the forge. They are other people's text: only those the user chooses are sent.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local quickfix = require('agentty.views.quickfix')
local state = require('agentty.host.state')

local M = {}

---@class agentty.ThreadList: agentty.QuickfixList
---@field threads table[]
---@field marks table<string, 'chosen'|'sent'> by thread id

local BOXES = { chosen = '[x] ', sent = '[sent] ' }

local function entries_of(threads, marks)
  return vim.tbl_map(function(thread)
    local said = vim.tbl_map(function(comment)
      return ('%s: %s'):format(comment.author, vim.trim(comment.text))
    end, thread.comments)
    local lead = (BOXES[marks[thread.id]] or '[ ] ') .. (thread.outdated and '(outdated) ' or '')
    return { path = thread.path, line = thread.line, text = lead .. table.concat(said, '\n'), data = thread.id }
  end, threads)
end

---@param list agentty.ThreadList
local function mark(list, ids, value)
  for _, id in ipairs(ids) do
    list.marks[id] = value
  end
  list.entries = entries_of(list.threads, list.marks)
  quickfix.redraw(list)
end

local function at_cursor(list)
  local range, ids = require('agentty.ui.lines').selected(), {}
  for _, item in ipairs(vim.list_slice(vim.fn.getqflist({ id = list.id, items = 0 }).items, unpack(range))) do
    ids[#ids + 1] = item.user_data ~= ids[#ids] and item.user_data or nil
  end
  return ids
end

local function toggle(list)
  local ids = at_cursor(list)
  mark(list, ids, list.marks[ids[1]] ~= 'chosen' and 'chosen' or nil)
end

local function send(list)
  local ids = {}
  for _, thread in ipairs(list.threads) do
    ids[#ids + 1] = list.marks[thread.id] == 'chosen' and thread.id or nil
  end
  if #ids == 0 then
    return notify.warn('Choose the threads to send first. g? lists the keys.')
  end
  -- Marked at once, so that a second press sends nothing twice.
  mark(list, ids, 'sent')
  host.request('session.send_threads', { id = list.session.id, threads = ids }, function(err)
    if err then
      mark(list, ids, 'chosen')
      return notify.error(err)
    end
    notify.info(('Sent %s to the agent.'):format(format.plural(#ids, 'thread')))
  end)
end

---@param id string
function M.load(id)
  local still_here = require('agentty.ui.window').still_here()
  host.call('session.threads', { id = id }, function(threads)
    if #threads == 0 then
      return notify.info('The request has no unresolved threads.')
    end
    local open = still_here()
    quickfix.set({
      name = 'threads',
      title = 'Review threads',
      session = state.sessions[id],
      entries = entries_of(threads, {}),
      threads = threads,
      marks = {},
      keys = {
        { 's', 'choose', desc = 'Choose this thread, or not', run = toggle, mode = { 'n', 'x' } },
        { '>', 'send_threads', desc = 'Send the chosen threads', run = send },
        { 'gx', 'browse' },
      },
      hints = { { 'choose', 'choose' }, { 'send_threads', 'send' } },
    }, open)
    if not open then
      notify.info(('The request has %s, in the quickfix list.'):format(format.plural(#threads, 'unresolved thread')))
    end
  end)
end

return M
