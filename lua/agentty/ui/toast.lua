--- A message too long for the command line. It stays until a key is pressed after there was time to read it.
local float = require('agentty.ui.float')
local text = require('agentty.ui.text')

local M = {}

local READING_MS = 2500
local MOST_LINES = 200
local namespace = vim.api.nvim_create_namespace('agentty.toast')

local win, shown_at
local lines = {}

local function close()
  vim.on_key(nil, namespace)
  float.close(win)
  win = nil
end

local function dismiss()
  if win and win ~= vim.api.nvim_get_current_win() and vim.uv.now() - shown_at > READING_MS then
    close()
  end
end

---@param message string
---@param highlight? string
function M.show(message, highlight)
  local is_fresh = win and vim.api.nvim_win_is_valid(win) and vim.uv.now() - shown_at < READING_MS
  close()
  lines = vim.list_extend(is_fresh and vim.list_slice(lines, #lines - 4) or {}, text.lines(message), 1, MOST_LINES)
  local buf = float.scratch(lines)
  -- No window can open while the command-line window is.
  local opened, result = pcall(float.open, buf, {
    title = 'agentty',
    title_highlight = highlight,
    width = float.widest(lines),
    place = 'corner',
    enter = false,
  })
  if not opened then
    return vim.api.nvim_buf_delete(buf, {})
  end
  win, shown_at = result, vim.uv.now()
  vim.keymap.set('n', 'q', close, { buffer = buf, nowait = true, desc = 'Close' })
  vim.on_key(vim.schedule_wrap(dismiss), namespace)
  if vim.api.nvim_get_mode().mode == 'c' then
    vim.cmd.redraw()
  end
end

return M
