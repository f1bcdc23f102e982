--- The connection to the host: requests out, replies and events in. Nothing here waits.
local launch = require('agentty.host.launch')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local wire = require('agentty.host.wire')

local M = {}

---@alias agentty.Callback fun(err: string?, result: any)

-- A host that keeps dying is not started again and again.
local CRASH_WINDOW_MS, MOST_CRASHES = 60000, 3
local UNANSWERED = 'The host stopped before it answered. :Agentty log may say why.'

---@type agentty.Link?
local link
local connecting = false
local sent_caller
---@type 'stop'|'upgrade'|nil why the host said it would exit
local leaving
local last_id = 0
---@type table<integer, agentty.Callback>
local awaiting_reply = {}
---@type fun(err: string?)[]
local awaiting_connection = {}
local crashes = {}

--- What the host is told about this editor. The stock Node provider's entry asks for it too.
M.caller = wire.caller

local function send(method, params, callback)
  last_id = last_id + 1
  local caller = wire.caller()
  awaiting_reply[last_id] = callback
  -- Sending fails only on a closed channel, whose end fails every request.
  if not vim.deep_equal(caller, sent_caller) then
    sent_caller = caller
    pcall(vim.rpcnotify, link.channel, 'caller', caller)
  end
  pcall(vim.rpcnotify, link.channel, 'request', last_id, method, params)
end

local function settle_connection(err)
  local callbacks = awaiting_connection
  connecting, awaiting_connection = false, {}
  for _, callback in ipairs(callbacks) do
    notify.guard(callback, err)
  end
end

local function recover_from_crash()
  crashes = vim.tbl_filter(function(time)
    return vim.uv.now() - time < CRASH_WINDOW_MS
  end, crashes)
  table.insert(crashes, vim.uv.now())
  if #crashes > MOST_CRASHES then
    notify.error('The host keeps stopping. See :Agentty log, then :Agentty host restart.')
  elseif require('agentty.ui.router').any_shown() then
    notify.warn('The host stopped unexpectedly. Starting it again.')
    M.connect()
  end
end

--- Background requests end here, since the next one would start another host.
---@param reason 'stop'|'upgrade'
local function on_leaving(from, reason)
  if from == link then
    leaving = reason
    state.disconnect()
  end
end

local function on_end(ended)
  ended.close()
  if ended ~= link then
    return
  end
  local reason, callbacks = leaving, awaiting_reply
  link, leaving, sent_caller, awaiting_reply = nil, nil, nil, {}
  state.disconnect()
  for _, callback in vim.spairs(callbacks) do
    notify.guard(callback, UNANSWERED)
  end
  if reason == 'upgrade' or (reason and #awaiting_connection > 0) then
    M.connect()
  elseif not reason then
    recover_from_crash()
  end
end

local watcher = { leaving = on_leaving, ended = on_end }

--- Fetches the open sessions that follow a page. A redraw comes between two pages.
local function load_rest(page, on_link)
  if page.next then
    vim.defer_fn(function()
      if link == on_link then
        send('editor.sessions', { after = page.next }, function(err, following)
          if not err then
            state.extend(following.sessions)
            load_rest(following, on_link)
          end
        end)
      end
    end, 1)
  end
end

local function attach(new_link)
  link = new_link
  send('editor.attach', { plugin = require('agentty.host.paths').plugin }, function(err, snapshot)
    if err then
      if link then
        link.close()
      end
      link, leaving, sent_caller = nil, nil, nil
      return settle_connection(err)
    end
    state.reset(snapshot)
    settle_connection()
    load_rest(snapshot, new_link)
    require('agentty.host.events').attached()
  end)
end

local function start()
  launch.connect(function(new_link, failure)
    if new_link then
      attach(new_link)
    else
      settle_connection(failure.error)
      if failure.build then
        require('agentty.host.build').offer('agentty.nvim has to be built before it can run.')
      end
    end
  end, watcher)
end

--- Calls back once the mirror is filled: at once if it is. Starts the host when none runs.
---@param callback? fun(err: string?) by default, an error is shown
function M.connect(callback)
  callback = callback or function(err)
    return err and notify.error(err)
  end
  if state.connected then
    return callback()
  end
  table.insert(awaiting_connection, callback)
  -- A host that is leaving has to be gone first.
  if not connecting and not leaving then
    connecting = true
    start()
  end
end

--- Tells a running host of a new build, for which it makes way once its work is done.
function M.announce_build()
  if state.connected then
    M.call('editor.attach', { plugin = require('agentty.host.paths').plugin })
  else
    M.connect()
  end
end

--- Like `connect`, but never starts a host.
---@param callback fun(running: boolean)
function M.connect_if_running(callback)
  local function report(err)
    callback(not err)
  end
  if leaving then
    return callback(false)
  elseif state.connected or connecting then
    return M.connect(report)
  end
  launch.find(function(found)
    if not found then
      return callback(false)
    end
    found.close()
    M.connect(report)
  end, watcher)
end

--- Whether the host has said that it will exit, and has not yet.
---@return boolean
function M.is_leaving()
  return leaving ~= nil
end

--- The callback always runs later, and exactly once.
---@param method string
---@param params? table
---@param callback agentty.Callback
function M.request(method, params, callback)
  local ok, cleaned = pcall(wire.params, params)
  if not ok then
    return vim.schedule(function()
      callback(('Bad parameters for %s: %s'):format(method, cleaned))
    end)
  end
  M.connect(function(err)
    if err then
      return callback(err)
    end
    send(method, require('agentty.host.older').params(method, cleaned), function(problem, result)
      if method == 'host.shutdown' and not problem then
        on_leaving(link, 'stop')
      elseif method == 'host.shutdown' and problem == UNANSWERED then
        -- Neovim drops an unread answer when the socket closes, and the host has gone as it was asked to.
        problem, result = nil, {}
      end
      callback(problem, result)
    end)
  end)
end

--- A request whose error is shown to the user.
---@param method string
---@param params? table
---@param on_result? fun(result: any)
function M.call(method, params, on_result)
  M.request(method, params, function(err, result)
    if err then
      notify.error(err)
    elseif on_result then
      on_result(result)
    end
  end)
end

--- Called by the host.
---@param message { reply?: integer, result?: any, error?: string, batch?: table }
function M.receive(message)
  if message.batch then
    state.apply(message.batch)
    notify.guard(require('agentty.host.events').received, message.batch)
  elseif awaiting_reply[message.reply] then
    local callback = awaiting_reply[message.reply]
    awaiting_reply[message.reply] = nil
    notify.guard(callback, message.error, message.result)
  end
end

return M
