--- Gets an image from the clipboard or a file.
local paths = require('agentty.host.paths')
local store = require('agentty.views.composer.store')

local M = {}

local CLIPBOARD_TIMEOUT_MS = 10000
-- Only so that a wrong file is not read whole: the host has the real limit.
local LARGEST_FILE = 64 * 1024 * 1024
local SIGNATURES = { png = '^\137PNG', jpg = '^\255\216\255', gif = '^GIF8', webp = '^RIFF....WEBP' }

---@alias agentty.ImageCallback fun(path: string?, problem: string?)

local function extension_of(bytes)
  for extension, signature in pairs(SIGNATURES) do
    if bytes:find(signature) then
      return extension
    end
  end
end

--- Keeps a copy, as screenshots tend to be temporary.
---@param name string
---@return string? path, string? problem
function M.from_file(name)
  name = name:match('^"(.*)"$') or name:match("^'(.*)'$") or name
  local path = vim.startswith(name, 'file://') and vim.uri_to_fname(name) or paths.absolute(name)
  -- Terminals escape the name of a dropped file.
  path = vim.uv.fs_stat(path) and path or path:gsub('\\(.)', '%1')
  local stat = vim.uv.fs_stat(path)
  local file = stat and stat.type == 'file' and io.open(path, 'rb')
  if not file then
    return nil, ('Cannot read an image at %s.'):format(path)
  end
  local bytes = stat.size <= LARGEST_FILE and file:read('*a') or ''
  file:close()
  if not extension_of(bytes) then
    return nil,
      ('%s is %s.'):format(path, stat.size > LARGEST_FILE and 'too large' or 'not a PNG, JPEG, GIF or WebP image')
  end
  return store.save_image(bytes, extension_of(bytes))
end

-- osascript prints binary data as «data PNGf89504E47…».
local function from_applescript(output)
  return (
    (output:match('PNGf(%x+)') or ''):gsub('%x%x', function(digits)
      return string.char(tonumber(digits, 16))
    end)
  )
end

--- How this desktop's clipboard is read, or nil without one.
---@return { image: string[], text: string[], decode?: fun(output: string): string }?
function M.clipboard()
  if vim.fn.has('mac') == 1 then
    return {
      image = { 'osascript', '-e', 'the clipboard as «class PNGf»' },
      text = { 'pbpaste' },
      decode = from_applescript,
    }
  elseif vim.env.WAYLAND_DISPLAY and (vim.fn.executable('wl-paste') == 1 or not vim.env.DISPLAY) then
    return { image = { 'wl-paste', '--no-newline', '--type', 'image' }, text = { 'wl-paste', '--no-newline' } }
  elseif vim.env.DISPLAY then
    local xclip = { 'xclip', '-selection', 'clipboard', '-out' }
    return { image = vim.list_extend(vim.list_slice(xclip), { '-target', 'image/png' }), text = xclip }
  end
end

local function output_of(command, callback)
  vim.system(
    command,
    { timeout = CLIPBOARD_TIMEOUT_MS },
    vim.schedule_wrap(function(result)
      callback(result.code == 0 and result.stdout or '')
    end)
  )
end

--- Takes the clipboard's image, or the image file that it names.
---@param callback agentty.ImageCallback
function M.from_clipboard(callback)
  local clipboard = M.clipboard()
  if not clipboard then
    return callback(nil, 'There is no clipboard here. Attach a file with /image PATH.')
  elseif vim.fn.executable(clipboard.image[1]) == 0 then
    return callback(nil, ('Pasting an image needs %s. Install it, or use /image PATH.'):format(clipboard.image[1]))
  end
  output_of(clipboard.image, function(output)
    local bytes = clipboard.decode and clipboard.decode(output) or output
    if extension_of(bytes) then
      return callback(store.save_image(bytes, extension_of(bytes)))
    end
    output_of(clipboard.text, function(content)
      local path = #content < 4096 and not content:find('%z') and M.from_file(vim.trim(content)) or nil
      callback(path, not path and 'The clipboard holds neither an image nor the path of one.' or nil)
    end)
  end)
end

return M
