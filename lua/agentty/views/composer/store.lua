--- Unsent text on disk. Each editor writes only its own files, and takes over those of editors that have ended.
local messages = require('agentty.views.composer.message')
local paths = require('agentty.host.paths')

local M = {}

local PRIVATE_FOLDER, PRIVATE_FILE = tonumber('700', 8), tonumber('600', 8)
local pid = vim.uv.os_getpid()

local function folder()
  return paths.root() .. '/composer'
end

local function prefix(key)
  return vim.fn.sha256(key):sub(1, 16)
end

local function file(key, slot)
  return ('%s/%s.%d.%s.json'):format(folder(), prefix(key), pid, slot or 'text')
end

--- Writes a private file whole or not at all.
---@return string? error
local function write(path, content)
  pcall(vim.fn.mkdir, vim.fs.dirname(path), 'p', PRIVATE_FOLDER)
  local descriptor, problem = vim.uv.fs_open(path .. '.part', 'w', PRIVATE_FILE)
  if not descriptor then
    return problem
  end
  local written, write_problem = vim.uv.fs_write(descriptor, content)
  vim.uv.fs_close(descriptor)
  if written ~= #content then
    os.remove(path .. '.part')
    return write_problem or 'the disk is full'
  end
  return select(2, vim.uv.fs_rename(path .. '.part', path))
end

---@param key string names the composer
---@param message? agentty.Message nil or an empty one removes the file
---@param slot? string for a message that is on its way to the host
---@return string? error
function M.save(key, message, slot)
  if message and not (messages.is_blank(message) and vim.tbl_isempty(message.choices or {})) then
    return write(file(key, slot), vim.json.encode(message))
  end
  os.remove(file(key, slot))
end

local function read(path)
  local stored = paths.read_json(path) or {}
  local is_message = type(stored.text) == 'string' and type(stored.images) == 'table'
  return is_message and stored or nil
end

local function has_ended(owner)
  return select(3, vim.uv.kill(owner, 0)) == 'ESRCH'
end

---@param key string
---@return agentty.Message
function M.load(key)
  local message, orphans, wanted = read(file(key)) or { text = '', images = {} }, {}, prefix(key)
  for name in vim.fs.dir(folder()) do
    local owner = tonumber(name:match('^' .. wanted .. '%.(%d+)%.%w+%.json$'))
    local orphan = owner and has_ended(owner) and read(folder() .. '/' .. name)
    if orphan then
      message, orphans[#orphans + 1] = messages.join(message, orphan), folder() .. '/' .. name
    end
  end
  if #orphans > 0 and not M.save(key, message) then
    vim.tbl_map(os.remove, orphans)
  end
  return message
end

--- Keeps an image until its prompt is sent.
---@param bytes string
---@param extension string
---@return string? path, string? error
function M.save_image(bytes, extension)
  local path = ('%s/images/%d-%.0f.%s'):format(folder(), pid, vim.uv.hrtime(), extension)
  local problem = write(path, bytes)
  return not problem and path or nil, problem
end

--- Removes those of these images that were kept here.
---@param images string[]
function M.release_images(images)
  for _, path in ipairs(images) do
    if paths.within(folder() .. '/images', path) then
      os.remove(path)
    end
  end
end

return M
