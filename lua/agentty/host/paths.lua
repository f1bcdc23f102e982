--- Where the plugin, its data and Node are.
local M = {}

--- Expands a leading `~` and nothing else: `$` and wildcards are ordinary characters.
---@param path string
---@return string
function M.absolute(path)
  local expanded = vim.fs.normalize(path, { expand_env = false })
  return vim.startswith(expanded, '/') and expanded
    or vim.fs.normalize(vim.uv.cwd() .. '/' .. expanded, { expand_env = false })
end

M.plugin = M.absolute(debug.getinfo(1, 'S').source:sub(2)):match('^(.*)/lua/agentty/host/paths%.lua$')

local function variable(name)
  local value = os.getenv(name)
  return value ~= '' and value or nil
end

--- The data folder.
---@return string
function M.root()
  return M.absolute(variable('AGENTTY_ROOT') or (variable('XDG_DATA_HOME') or '~/.local/share') .. '/agentty-nvim')
end

---@param path string
---@return table? nil when the file is missing or holds no JSON object
function M.read_json(path)
  local file = io.open(path, 'rb')
  if not file then
    return nil
  end
  local ok, value = pcall(vim.json.decode, file:read('*a'), { luanil = { object = true } })
  file:close()
  return ok and type(value) == 'table' and value or nil
end

--- Prefers the Node that built the plugin, as the SQLite binding fits one major version only.
---@return string
function M.node()
  local configured = require('agentty.config').get().node
  if configured then
    return configured:find('/') and M.absolute(configured) or configured
  end
  local built = (M.read_json(M.plugin .. '/dist/build.json') or {}).node
  return type(built) == 'string' and vim.uv.fs_access(built, 'X') and built or 'node'
end

--- The part of `path` below `folder`: '' for the folder itself, nil for a path elsewhere.
---@param folder string
---@param path string
---@return string?
function M.within(folder, path)
  return vim.startswith(path .. '/', folder .. '/') and path:sub(#folder + 2) or nil
end

return M
