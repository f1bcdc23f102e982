--- :Agentty log and :Agentty host.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

---@param opts agentty.Options
function M.log(opts)
  local path = require('agentty.host.paths').root() .. '/logs/host.log'
  if not vim.uv.fs_stat(path) then
    return notify.info(('The host has logged nothing yet to %s.'):format(path))
  end
  -- The log quotes agents and repositories.
  local buf = vim.fn.bufadd(path)
  vim.api.nvim_create_autocmd('BufReadPre', {
    buffer = buf,
    once = true,
    callback = function()
      vim.bo[buf].modeline, vim.bo[buf].swapfile = false, false
    end,
  })
  require('agentty.ui.window').edit(path, nil, opts)
  vim.bo.readonly, vim.bo.autoread = true, true
  vim.cmd.checktime(tostring(buf))
  vim.cmd('normal! G')
end

local function info()
  host.call('host.info', {}, function(about)
    notify.info(('Host %s runs as process %d, with its data in %s.'):format(about.version, about.pid, about.root))
  end)
end

--- Calls back once this editor has seen the host go.
local function stop(opts, on_stopped)
  local busy = #vim.tbl_filter(function(session)
    return session.pending > 0
  end, state.open_sessions())
  local question = ('Stop the host? That interrupts %s at work.'):format(
    require('agentty.ui.format').plural(busy, 'session')
  )
  require('agentty.ui.confirm')(question, { bang = opts.bang or busy == 0 }, function()
    host.call('host.shutdown', {}, function()
      if not host.is_leaving() then
        return vim.schedule(on_stopped)
      end
      local unsubscribe
      unsubscribe = state.subscribe(function(change)
        if change.all then
          unsubscribe()
          vim.schedule(on_stopped)
        end
      end)
    end)
  end)
end

local function start()
  host.connect(function(err)
    if err then
      notify.error(err)
    else
      info()
    end
  end)
end

---@param opts agentty.Options
function M.host(opts)
  local verb = opts.args or 'info'
  if not vim.list_contains({ 'info', 'stop', 'restart' }, verb) then
    return notify.error((':Agentty host takes info, stop or restart, not "%s".'):format(verb))
  end
  host.connect_if_running(function(is_running)
    if not is_running and verb == 'restart' then
      return start()
    elseif not is_running then
      return notify.info('The host is not running.')
    elseif verb == 'info' then
      return info()
    end
    stop(opts, verb == 'restart' and start or function()
      notify.info('The host has stopped.')
    end)
  end)
end

return M
