-- lazy.nvim runs this after an install or an update, in a coroutine whose yields it shows as progress.
-- A shell build step would be ended after two minutes, which is less than SQLite may take to compile.
local plugin = vim.fs.dirname(debug.getinfo(1, 'S').source:sub(2))
local node = type(vim.g.agentty) == 'table' and vim.g.agentty.node or 'node'

local output, shown, result = '', 0, nil
local function collect(_, data)
  output = output .. (data or '')
end

local started, build = pcall(
  vim.system,
  { vim.fs.normalize(node, { expand_env = false }), plugin .. '/scripts/build.mjs' },
  { cwd = plugin, stdout = collect, stderr = collect, detach = true },
  function(ended)
    result = ended
  end
)
if not started then
  error(('agentty.nvim needs Node 20.19 or newer to build, and "%s" could not be run: %s'):format(node, build), 0)
end

local function stop()
  -- The whole group, so that no compiler is left running.
  return not result and vim.uv.kill(-build.pid, 'sigterm') and nil
end
local on_leave = vim.api.nvim_create_autocmd('VimLeavePre', { callback = stop })

repeat
  local is_over, line, line_end = result ~= nil, output:match('^([^\n]*)\n()', shown + 1)
  shown = line and line_end - 1 or shown
  if coroutine.yield(line) == 'abort' then
    stop()
    error('The build was stopped.', 0)
  end
until is_over and not line

vim.schedule(function()
  vim.api.nvim_del_autocmd(on_leave)
end)
if result.code ~= 0 or result.signal ~= 0 then
  error('The build of agentty.nvim failed:\n' .. output:sub(-2000), 0)
end
-- A running host makes way for the new build once its work is done.
local state = package.loaded['agentty.host.state']
if state and state.connected then
  vim.schedule(require('agentty.host').announce_build)
end
