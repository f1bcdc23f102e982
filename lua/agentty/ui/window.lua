--- Which window a buffer opens in, and how the user gets back.
local M = {}

---@class agentty.Options what a command or key passes on
---@field mods? table as `smods` of a user command
---@field bang? boolean
---@field range? { [1]: integer, [2]: integer }
---@field args? string

local function is_ordinary(win)
  local fixed = vim.wo[win].winfixbuf or vim.wo[win].winfixheight
  return vim.api.nvim_win_get_config(win).relative == '' and not fixed
end

--- Leaves a float or a panel for a window that may show something else.
---@return boolean found
local function enter_ordinary()
  local candidates = { vim.api.nvim_get_current_win(), vim.fn.win_getid(vim.fn.winnr('#')) }
  for _, win in ipairs(vim.list_extend(candidates, vim.api.nvim_tabpage_list_wins(0))) do
    if win ~= 0 and is_ordinary(win) then
      vim.api.nvim_set_current_win(win)
      return true
    end
  end
  return false
end

---@param mods table
---@return boolean
function M.wants_split(mods)
  return mods.vertical or mods.horizontal or (mods.tab or -1) >= 0 or (mods.split or '') ~= ''
end

--- Shows `buf` where the modifiers say; without any, in its window in this tab page or else in the current one.
---@param buf integer
---@param opts? agentty.Options
function M.show(buf, opts)
  local mods = opts and opts.mods or {}
  local shown_in = vim.fn.bufwinid(buf)
  if shown_in ~= -1 and not M.wants_split(mods) then
    return buf ~= vim.api.nvim_get_current_buf() and vim.api.nvim_set_current_win(shown_in) or nil
  end
  local can_replace = enter_ordinary() and (vim.o.hidden or not vim.bo.modified)
  if M.wants_split(mods) or not can_replace then
    vim.cmd.split({ mods = { vertical = mods.vertical, split = mods.split, tab = mods.tab } })
    vim.w.agentty_split = buf
  end
  vim.cmd.buffer(buf)
end

--- Opens a real file, without its name passing through an Ex command.
---@param path string
---@param position? { line?: integer, column?: integer } counted from 1
---@param opts? agentty.Options
function M.edit(path, position, opts)
  local buf = vim.fn.bufadd(path)
  vim.bo[buf].buflisted = true
  M.show(buf, opts)
  if position and position.line then
    local line = math.max(1, math.min(position.line, vim.api.nvim_buf_line_count(0)))
    vim.api.nvim_win_set_cursor(0, { line, math.max((position.column or 1) - 1, 0) })
    vim.cmd('normal! zv')
  end
end

--- The buffer that this window showed before the current one.
local function earlier_buffer()
  local current, jumps = vim.api.nvim_get_current_buf(), vim.fn.getjumplist()[1]
  local candidates = { vim.fn.bufnr('#') }
  for index = #jumps, 1, -1 do
    candidates[#candidates + 1] = jumps[index].bufnr
  end
  for _, buf in ipairs(candidates) do
    if buf ~= current and vim.api.nvim_buf_is_valid(buf) and not vim.b[buf].agentty_closed then
      return buf
    end
  end
end

--- Closes the window if it was split off for this buffer, else goes back to what it showed before.
function M.close()
  local buf = vim.api.nvim_get_current_buf()
  if vim.w.agentty_split == buf and pcall(vim.api.nvim_win_close, 0, false) then
    return
  end
  local earlier = earlier_buffer()
  if earlier then
    vim.cmd.buffer(earlier)
  else
    vim.cmd.enew()
  end
  if vim.api.nvim_buf_is_valid(buf) then
    vim.b[buf].agentty_closed = true
  end
end

--- For after a wait: returns a test of whether the user is still where they are now, and not typing.
---@return fun(): boolean
function M.still_here()
  local win, buf = vim.api.nvim_get_current_win(), vim.api.nvim_get_current_buf()
  return function()
    local mode = vim.api.nvim_get_mode().mode
    return win == vim.api.nvim_get_current_win()
      and buf == vim.api.nvim_get_current_buf()
      and (mode == 'n' or mode == 'nt' or mode == 'c')
  end
end

return M
