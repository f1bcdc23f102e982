--- Messages to the user. None of them takes the focus, swallows a key or asks for Enter.
local text = require('agentty.ui.text')

local M = {}

local levels = vim.log.levels
local HIGHLIGHTS = { [levels.WARN] = 'WarningMsg', [levels.ERROR] = 'ErrorMsg' }

local function has_notifier()
  local source = debug.getinfo(vim.notify, 'S').source
  -- Some builds strip the file names from Neovim's own Lua.
  return not (source:find('vim/_editor') or source:find('vim/_core/editor') or source:find('^=?%?$'))
end

local just_echoed = false

-- The stock vim.notify() prompts for Enter after a long message, and drops pending keys after an error.
local function show_plainly(message, level)
  local line = text.truncate('agentty: ' .. message, math.max(vim.v.echospace - 1, 10))
  local is_cut = line ~= 'agentty: ' .. message
  local can_echo = vim.api.nvim_get_mode().mode == 'n' and vim.o.cmdheight > 0 and not just_echoed
  if can_echo then
    just_echoed = true
    vim.cmd.redraw()
    vim.api.nvim_echo({ { line, HIGHLIGHTS[level] } }, true, {})
    if is_cut then
      -- That was for :messages.
      vim.api.nvim_echo({ { '' } }, false, {})
    end
    vim.schedule(function()
      just_echoed = false
    end)
  end
  if is_cut or not can_echo then
    require('agentty.ui.toast').show(message, HIGHLIGHTS[level])
  end
end

local function show(message, level)
  vim.schedule(function()
    if has_notifier() and pcall(vim.notify, message, level, { title = 'agentty' }) then
      return
    elseif #vim.api.nvim_list_uis() == 0 then
      -- The stock vim.notify() makes an error message, which fails whatever command or RPC call is waiting.
      pcall(vim.api.nvim_echo, { { message, HIGHLIGHTS[level] } }, true, {})
    else
      pcall(show_plainly, message, level)
    end
  end)
end

---@param message string
function M.info(message)
  show(message, levels.INFO)
end

---@param message string
function M.warn(message)
  show(message, levels.WARN)
end

---@param message string
function M.error(message)
  show(message, levels.ERROR)
end

--- Calls `callback`, and shows what it raises as a message.
---@param callback function
function M.guard(callback, ...)
  local ok, problem = pcall(callback, ...)
  if not ok then
    M.error((tostring(problem):gsub('^.-Vim[%w()]*:(E%d+)', '%1')))
  end
end

return M
