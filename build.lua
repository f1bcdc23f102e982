-- lazy.nvim runs this in a coroutine after an install or an update. A shell command would be ended after two minutes,
-- which is less than SQLite takes where it has to be compiled.
local plugin = vim.fs.dirname(debug.getinfo(1, 'S').source:sub(2))
local node = vim.tbl_get(vim.g.agentty or {}, 'node') or 'node'
local output, reported, result = '', 0, nil

local function collect(_, data)
  output = output .. (data or '')
end

local started, build = pcall(
  vim.system,
  { vim.fs.normalize(node, { expand_env = false }), plugin .. '/scripts/build.mjs' },
  { cwd = plugin, stdout = collect, stderr = collect },
  function(finished)
    result = finished
  end
)
if not started then
  error(('agentty.nvim needs Node 20.19 or newer, and cannot run %s: %s'):format(node, build), 0)
end

-- lazy.nvim resumes a bare yield at once, which would keep a core busy.
local pause = vim.tbl_get(package.loaded, 'lazy.async', 'sleep') or function()
  coroutine.yield()
end

while coroutine.running() do
  local line, line_end = output:match('^([^\n]*)\n()', reported + 1)
  if result and not line then
    break
  end
  reported = line and line_end - 1 or reported
  if line then
    coroutine.yield(line)
  else
    pause(100)
  end
end
result = result or build:wait()
if result.code ~= 0 or result.signal ~= 0 then
  error('The build of agentty.nvim failed:\n' .. output:sub(-4000), 0)
end
