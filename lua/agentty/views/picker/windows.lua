--- The picker's floats: a prompt above the results, and a preview below or, on a wide screen, beside them.
local float = require('agentty.ui.float')
local text = require('agentty.ui.text')

local M = {}

---@alias agentty.PickerPane { buf: integer, win: integer }
---@alias agentty.PickerPanes { prompt: agentty.PickerPane, results: agentty.PickerPane, preview?: agentty.PickerPane }

local WIDE, BORDER = 120, 2

--- Outer rectangles as { row, column, width, height }.
local function rectangles(has_preview)
  local columns, rows = vim.o.columns, vim.o.lines - vim.o.cmdheight - 1
  local beside = has_preview and columns >= WIDE
  local width = math.min(columns - 2, beside and 180 or 100)
  local height = math.min(rows, has_preview and 36 or 18)
  local top, left = math.floor((rows - height) / 2), math.floor((columns - width) / 2)
  local list_width = beside and math.floor(width / 2) or width
  local list_height = has_preview and not beside and math.floor((height - 3) / 2) or height - 3
  return {
    prompt = { top, left, list_width, 3 },
    results = { top + 3, left, list_width, list_height },
    preview = beside and { top, left + list_width, width - list_width, height }
      or { top + 3 + list_height, left, width, height - 3 - list_height },
  }
end

local function placement(rectangle)
  return {
    relative = 'editor',
    row = rectangle[1],
    col = rectangle[2],
    width = math.max(rectangle[3] - BORDER, 1),
    height = math.max(rectangle[4] - BORDER, 1),
    border = 'rounded',
  }
end

---@param panes agentty.PickerPanes
---@param title string
---@param footer string
function M.arrange(panes, title, footer)
  local places = rectangles(panes.preview ~= nil)
  for name, pane in pairs(panes) do
    local config = placement(places[name])
    local room = math.max(config.width - 2, 1)
    config.title = name == 'prompt' and { { ' ' .. text.truncate(title, room) .. ' ', 'FloatTitle' } } or nil
    config.footer = name == 'results' and { { ' ' .. text.truncate(footer, room) .. ' ', 'AgenttyMuted' } } or nil
    vim.api.nvim_win_set_config(pane.win, config)
  end
end

--- Opens them, and enters the prompt.
---@param has_preview boolean
---@return agentty.PickerPanes
function M.open(has_preview)
  local places, panes = rectangles(has_preview), {}
  for _, name in ipairs(has_preview and { 'results', 'preview', 'prompt' } or { 'results', 'prompt' }) do
    local buf, is_prompt = float.scratch(), name == 'prompt'
    local config = vim.tbl_extend('error', placement(places[name]), { style = 'minimal', focusable = is_prompt })
    local win = vim.api.nvim_open_win(buf, is_prompt, config)
    for option, value in pairs({
      wrap = name == 'preview',
      linebreak = true,
      foldenable = false,
      winbar = '',
      scrolloff = 0,
    }) do
      vim.api.nvim_set_option_value(option, value, { win = win, scope = 'local' })
    end
    panes[name] = { buf = buf, win = win }
  end
  local options = vim.bo[panes.prompt.buf]
  options.modifiable, options.textwidth, options.complete, options.filetype = true, 0, '', 'agentty-picker'
  return panes
end

---@param panes agentty.PickerPanes
function M.close(panes)
  for _, pane in pairs(panes) do
    float.close(pane.win)
  end
end

return M
