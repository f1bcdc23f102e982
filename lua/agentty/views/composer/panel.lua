--- The composer's window: a panel at the bottom, unless the modifiers ask for another place.
local views = require('agentty.ui.router')
local window = require('agentty.ui.window')

local M = {}

---@param key string names the composer
---@param opts? agentty.Options
---@param enter boolean
---@return agentty.ComposerView
function M.show(key, opts, enter)
  local buf = views.buffer('composer', key)
  if opts and opts.mods and window.wants_split(opts.mods) then
    window.show(buf, opts)
  elseif vim.fn.bufwinid(buf) == -1 then
    local height = math.min(math.ceil(require('agentty.config').get().composer.height), math.floor(vim.o.lines / 2))
    local before = vim.api.nvim_get_current_win()
    local win = vim.api.nvim_open_win(buf, enter, { split = 'below', win = -1, height = height })
    vim.wo[win].winfixheight, vim.w[win].agentty_return = true, before
    -- Else <C-o> would bring the user's files into the panel.
    vim.api.nvim_win_call(win, vim.cmd.clearjumps)
  elseif enter then
    vim.api.nvim_set_current_win(vim.fn.bufwinid(buf))
  end
  return views.get(buf)
end

--- Closes the current window, and goes back to where the user came from.
function M.hide()
  local back = vim.w.agentty_return
  vim.cmd.stopinsert()
  if not pcall(vim.api.nvim_win_close, 0, true) then
    window.close()
  elseif back and vim.api.nvim_win_is_valid(back) then
    vim.api.nvim_set_current_win(back)
  end
end

return M
