--- A session's conversation in its agent's own interface. The host holds the session until the program has ended.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local window = require('agentty.ui.window')

local M = {}

---@type table<string, integer> by session
local buffers = {}

local function start_job(launch, on_exit)
  local options = { cwd = launch.cwd, env = next(launch.env) and launch.env or nil, on_exit = on_exit }
  if vim.fn.has('nvim-0.11') == 1 then
    return vim.fn.jobstart(launch.command, vim.tbl_extend('error', options, { term = true }))
  end
  return vim.fn.termopen(launch.command, options)
end

--- After a stop, a cancel or a restart the host no longer holds the session, and a turn could run beside the program.
---@return fun() unsubscribe
local function stop_when_released(id, job)
  local was_held = state.sessions[id] and state.sessions[id].terminal
  return state.subscribe(function()
    local held = state.sessions[id] and state.sessions[id].terminal
    if was_held and not held and state.connected then
      vim.fn.jobstop(job)
    end
    was_held = was_held or held
  end)
end

local function run(id, launch, opts)
  local buf, unsubscribe = vim.api.nvim_create_buf(true, false), nil
  local function on_exit(_, code)
    buffers[id] = nil
    unsubscribe()
    if vim.v.exiting ~= vim.NIL then
      return
    elseif state.connected then
      host.request('session.terminal_end', { id = id }, function() end)
    end
    -- What a program that failed has printed stays to be read.
    if code == 0 and vim.api.nvim_buf_is_valid(buf) then
      vim.api.nvim_buf_delete(buf, { force = true })
    end
  end
  local mods = opts.mods and window.wants_split(opts.mods) and opts.mods or { tab = vim.fn.tabpagenr() }
  window.show(buf, { mods = mods })
  local started, job = pcall(start_job, launch, on_exit)
  if not started or job <= 0 then
    vim.api.nvim_buf_delete(buf, { force = true })
    error(('Cannot run %s. %s'):format(launch.command[1], started and '' or job), 0)
  end
  buffers[id], unsubscribe = buf, stop_when_released(id, job)
  vim.b[buf].agentty_session = id
  vim.bo[buf].bufhidden = 'hide'
end

---@param id string
---@param opts agentty.Options
function M.open(id, opts)
  if buffers[id] then
    local win = vim.fn.win_findbuf(buffers[id])[1]
    if win then
      return vim.api.nvim_set_current_win(win)
    end
    return window.show(buffers[id], opts)
  end
  local is_still_here = window.still_here()
  host.call('session.terminal', { id = id }, function(launch)
    local win, wanted = vim.api.nvim_get_current_win(), is_still_here()
    local opened, problem = pcall(run, id, launch, opts)
    if not opened then
      host.call('session.terminal_end', { id = id })
      notify.error(tostring(problem))
    elseif wanted then
      vim.cmd.startinsert()
    else
      vim.api.nvim_set_current_win(win)
      notify.info("The agent's terminal is open. :Agentty terminal goes there.")
    end
  end)
end

return M
