--- Floating windows that fit their text and the screen.
local text = require('agentty.ui.text')
require('agentty.ui.highlights')

local M = {}

---@class agentty.FloatOptions
---@field title? string
---@field title_highlight? string
---@field footer? string
---@field width integer
---@field height? integer by default, what the text needs
---@field place? 'center'|'bottom'|'corner'
---@field lift? integer rows to leave free below it
---@field enter? boolean true by default

--- A read-only buffer that goes away with its window.
---@param lines? string[]
---@return integer
function M.scratch(lines)
  local buf = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(buf, 0, -1, true, lines or {})
  vim.bo[buf].bufhidden = 'wipe'
  vim.bo[buf].modifiable = false
  return buf
end

---@param lines string[]
---@return integer
function M.widest(lines)
  local width = 1
  for _, line in ipairs(lines) do
    width = math.max(width, text.width(text.inline(line)) + 1)
  end
  return width
end

local function label(content, width, highlight)
  return (content or '') == '' and '' or { { ' ' .. text.truncate(content, math.max(width - 2, 1)) .. ' ', highlight } }
end

--- Sizes and places `win` for its present text.
---@param win integer
---@param options agentty.FloatOptions
function M.layout(win, options)
  local columns, rows = vim.o.columns, vim.o.lines - vim.o.cmdheight - (vim.o.laststatus > 1 and 1 or 0)
  local place = options.place or 'center'
  local width = math.max(1, math.min(math.max(options.width, 12), columns - 2))
  vim.api.nvim_win_set_width(win, width)
  local tallest = place == 'center' and rows - 2 or math.floor(rows * 0.6)
  local height = math.max(1, math.min(options.height or vim.api.nvim_win_text_height(win, {}).all, tallest))
  local spare_rows, spare_columns = math.max(rows - height - 2, 0), columns - width - 2
  vim.api.nvim_win_set_config(win, {
    relative = 'editor',
    width = width,
    height = height,
    row = place == 'center' and math.floor(spare_rows / 2) or math.max(spare_rows - (options.lift or 0), 0),
    col = place == 'corner' and spare_columns or math.floor(spare_columns / 2),
    border = 'rounded',
    title = label(options.title, width, options.title_highlight or 'FloatTitle'),
    footer = label(options.footer, width, 'AgenttyMuted'),
  })
end

--- <C-o> leads nowhere from a float, and what :edit brings into one goes to an ordinary window.
local function keep_to_itself(win, buf)
  vim.fn.win_execute(win, 'clearjumps')
  vim.api.nvim_create_autocmd('BufWinLeave', {
    buffer = buf,
    once = true,
    callback = vim.schedule_wrap(function()
      local other = vim.api.nvim_win_is_valid(win) and vim.api.nvim_win_get_buf(win)
      if other and other ~= buf then
        local cursor = vim.api.nvim_win_get_cursor(win)
        M.close(win)
        require('agentty.ui.window').show(other)
        pcall(vim.api.nvim_win_set_cursor, 0, cursor)
      end
    end),
  })
end

---@param buf integer
---@param options agentty.FloatOptions
---@return integer win
function M.open(buf, options)
  local win = vim.api.nvim_open_win(buf, options.enter ~= false, {
    relative = 'editor',
    row = 0,
    col = 0,
    width = 1,
    height = 1,
    style = 'minimal',
    zindex = options.place == 'corner' and 60 or 50,
    noautocmd = options.enter == false,
  })
  for name, value in pairs({
    wrap = true,
    linebreak = true,
    breakindent = true,
    foldenable = false,
    winbar = '',
    scrolloff = 0,
  }) do
    vim.api.nvim_set_option_value(name, value, { win = win, scope = 'local' })
  end
  M.layout(win, options)
  keep_to_itself(win, buf)
  return win
end

---@param win? integer
function M.close(win)
  if win and vim.api.nvim_win_is_valid(win) then
    pcall(vim.api.nvim_win_close, win, true)
  end
end

--- Shows rows until the user presses q or <Esc>, or leaves the window.
---@param title string
---@param rows agentty.Row[]
---@return integer win
function M.show(title, rows)
  local buf = M.scratch()
  require('agentty.ui.paint').rows(buf, rows)
  local width = M.widest(vim.api.nvim_buf_get_lines(buf, 0, -1, true))
  local is_cut = #rows > vim.o.lines - 4
  local win = M.open(buf, { title = title, footer = 'q close' .. (is_cut and ' · ↓ more' or ''), width = width })
  local function close()
    M.close(win)
  end
  for _, key in ipairs({ 'q', 'gq', 'g?', '<Esc>' }) do
    vim.keymap.set('n', key, close, { buffer = buf, nowait = true, desc = 'Close' })
  end
  vim.api.nvim_create_autocmd('WinLeave', { buffer = buf, once = true, callback = vim.schedule_wrap(close) })
  return win
end

return M
