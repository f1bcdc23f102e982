--- Lays out paragraphs and tables for a given width.
local text = require('agentty.ui.text')

local M = {}

--- Breaks text at spaces. A word that is too long for a line is split, so nothing is hidden.
---@param content string
---@param width integer
---@return string[]
function M.wrap(content, width)
  width = math.max(width, 10)
  local lines = {}
  for paragraph in text.each_line(content) do
    local rest = text.inline((paragraph:gsub('\t', '  ')))
    while text.width(rest) > width do
      local head = text.truncate(rest, width + 1):gsub('…$', '')
      head = text.width(head) > width and text.truncate(head, width):gsub('…$', '') or head
      head = rest:byte(#head + 1) ~= 32 and head:match('^(.*%S) ') or head
      lines[#lines + 1], rest = head, rest:sub(#head + 1):gsub('^ +', '')
    end
    lines[#lines + 1] = rest
  end
  return lines
end

---@class agentty.Column
---@field [1] string the heading
---@field align? 'left'|'right'
---@field shrinks? boolean it gives up width when the table is too wide

local GAP, NARROWEST = 2, 10

local function column_widths(columns, records, width)
  local widths, total = {}, 1 - GAP
  for index, column in ipairs(columns) do
    widths[index] = text.width(column[1])
    for _, record in ipairs(records) do
      widths[index] = math.max(widths[index], text.row_width(record[index]))
    end
    total = total + widths[index] + GAP
  end
  for _ = 1, total - width do
    local widest
    for index, column in ipairs(columns) do
      widest = column.shrinks and widths[index] > (widths[widest] or NARROWEST) and index or widest
    end
    if not widest then
      break
    end
    widths[widest] = widths[widest] - 1
  end
  return widths
end

--- The heading row, then a row for each record. A record has a cell for each column.
---@param columns agentty.Column[]
---@param records agentty.Row[][] a cell of a column that shrinks is one chunk
---@param width integer
---@param pause? fun() called after each row
---@return agentty.Row[]
function M.table(columns, records, width, pause)
  local widths = column_widths(columns, records, width - 1)
  local function lay_out(record)
    local row = {}
    for index, column in ipairs(columns) do
      local cell = record[index]
      cell = column.shrinks and { { text.truncate(cell[1][1], widths[index]), cell[1][2] } } or cell
      local spare = widths[index] - text.row_width(cell)
      local before = column.align == 'right' and spare or 0
      row[#row + 1] = { (' '):rep((index == 1 and 1 or GAP) + before) }
      vim.list_extend(row, cell)
      row[#row + 1] = index < #columns and { (' '):rep(spare - before) } or nil
    end
    return row
  end
  local rows = { lay_out(vim.tbl_map(function(column)
    return { { column[1], 'AgenttyHeading' } }
  end, columns)) }
  for index, record in ipairs(records) do
    rows[index + 1] = lay_out(record)
    if pause then
      pause()
    end
  end
  return rows
end

--- A winbar: the title, cut to leave room for the details after it, and a hint of the help key.
---@param view agentty.View
---@param title string
---@param details agentty.Row[] each follows a dot
function M.heading(view, title, details)
  local after = {}
  for _, detail in ipairs(details) do
    table.insert(after, { ' · ', 'AgenttyMuted' })
    vim.list_extend(after, detail)
  end
  local help = ' ' .. require('agentty.ui.keys').hints(view.keys, { { 'help', 'help' } }) .. ' '
  local spare = view:width() - text.row_width(after) - 2
  help = spare - text.width(help) >= NARROWEST and help or ''
  local shown = text.truncate(title, math.max(spare - text.width(help), NARROWEST))
  local left = vim.list_extend({ { ' ' .. shown, 'AgenttyTitle' } }, after)
  view:set_winbar(text.truncate_row(left, view:width()), { { help, 'AgenttyMuted' } })
end

return M
