--- Finds the running host, or starts one, and connects to it.
local paths = require('agentty.host.paths')

local M = {}

local START_TIMEOUT_MS = 60000

---@class agentty.Link
---@field channel integer
---@field close fun()

---@class agentty.LaunchFailure
---@field error string
---@field build? boolean building the plugin mends it

---@class agentty.Watcher
---@field leaving fun(link: agentty.Link, reason: 'stop'|'upgrade') the host exits on purpose
---@field ended fun(link: agentty.Link)

--- Neovim does not report the end of an RPC socket, so a second, silent connection watches for it.
---@param on_link fun(link: agentty.Link?)
---@param watcher agentty.Watcher
local function dial(socket, on_link, watcher)
  local watch = assert(vim.uv.new_pipe())
  local function on_connect(err)
    local ok, channel = false, 0
    if not err then
      ok, channel = pcall(vim.fn.sockconnect, 'pipe', socket, { rpc = true })
    end
    if not ok or channel == 0 then
      watch:close()
      return on_link(nil)
    end
    local link = { channel = channel }
    function link.close()
      pcall(vim.fn.chanclose, channel)
      if not watch:is_closing() then
        watch:close()
      end
    end
    watch:read_start(function(_, data)
      if data then
        vim.schedule(function()
          local _, _, args = unpack(vim.mpack.decode(data))
          watcher.leaving(link, args[1])
        end)
      else
        watch:read_stop()
        -- The host's last words are on the other connection.
        vim.defer_fn(function()
          watcher.ended(link)
        end, 30)
      end
    end)
    on_link(link)
  end
  watch:connect(socket, vim.schedule_wrap(on_connect))
end

--- The environment for Node.
---@return table<string, string>
function M.environment()
  return vim.tbl_extend('force', vim.uv.os_environ(), { AGENTTY_ROOT = paths.root() })
end

---@param node string
---@param reason string
function M.cannot_run(node, reason)
  return ('Cannot run %s (%s). Install Node 20.19 or later, or set the `node` option to its path.'):format(node, reason)
end

---@param on_report fun(report: { socket?: string, error?: string, build?: boolean })
local function spawn(on_report)
  local node, env = paths.node(), {}
  for name, value in pairs(M.environment()) do
    env[#env + 1] = name .. '=' .. value
  end
  local stdout, stderr, timer = assert(vim.uv.new_pipe()), assert(vim.uv.new_pipe()), assert(vim.uv.new_timer())
  local function finish(report)
    if not timer:is_closing() then
      timer:close()
      stdout:close()
      stderr:close()
      vim.schedule(function()
        on_report(report)
      end)
    end
  end

  local process, reason
  process, reason = vim.uv.spawn(node, {
    args = { paths.plugin .. '/rplugin/node/agentty/index.js', 'host' },
    env = env,
    cwd = '/',
    stdio = { nil, stdout, stderr },
    detached = true,
  }, function()
    process:close()
  end)
  if not process then
    return finish({ error = M.cannot_run(node, reason) })
  end
  process:unref()

  local output, complaints, open_streams = '', '', 2
  local function on_stream_end()
    open_streams = open_streams - 1
    if open_streams == 0 then
      local words = vim.trim(complaints .. output):gsub('\n%s+at [^\n]*', '')
      finish({ error = ('The host did not start (%s must be Node 20.19 or later).\n%s'):format(node, words) })
    end
  end
  stderr:read_start(function(_, data)
    complaints = (complaints .. (data or '')):sub(1, 2000)
    return data or on_stream_end()
  end)
  stdout:read_start(function(_, data)
    output = output .. (data or '')
    -- A version manager's shim may print lines of its own first.
    for line in output:gmatch('([^\n]*)\n') do
      local ok, report = pcall(vim.json.decode, line)
      if ok and type(report) == 'table' and (report.socket or report.error) then
        return finish(report)
      end
    end
    return data or on_stream_end()
  end)
  timer:start(START_TIMEOUT_MS, 0, function()
    finish({ error = 'The host did not start within a minute. :Agentty log may say why.' })
  end)
end

--- Connects only if a host is running.
---@param on_link fun(link: agentty.Link?)
---@param watcher agentty.Watcher
function M.find(on_link, watcher)
  local socket = (paths.read_json(paths.root() .. '/run/host.json') or {}).socket
  if type(socket) == 'string' then
    dial(socket, on_link, watcher)
  else
    vim.schedule(on_link)
  end
end

---@param on_link fun(link: agentty.Link?, failure: agentty.LaunchFailure?)
---@param watcher agentty.Watcher
function M.connect(on_link, watcher)
  M.find(function(found)
    if found then
      return on_link(found)
    end
    spawn(function(report)
      if not report.socket then
        return on_link(nil, report)
      end
      dial(report.socket, function(link)
        on_link(
          link,
          not link and { error = ('Cannot reach the host at %s. :Agentty log may say why.'):format(report.socket) }
            or nil
        )
      end, watcher)
    end)
  end, watcher)
end

return M
