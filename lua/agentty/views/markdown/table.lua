--- Aligns a Markdown table. Where it is too wide, its cells wrap.
local inline = require('agentty.views.markdown.inline')
local text = require('agentty.ui.text')

local M = {}

local BAR, NARROWEST = { ' │ ', 'AgenttyMuted' }, 6

---@param line string
function M.is_rule(line)
  return line:find('^[%s|:-]+$') ~= nil and line:find('-', 1, true) ~= nil
end

local function cells_of(line)
  local inner = vim.trim(line):gsub('\t', ' '):gsub('\\|', '\1'):gsub('`[^`]*`', function(code)
    return (code:gsub('|', '\1'))
  end)
  return vim.tbl_map(function(cell)
    return (vim.trim(cell):gsub('\1', '|'))
  end, vim.split(inner:gsub('^|', ''):gsub('|$', ''), '|', { plain = true }))
end

local function shrink(widths, excess)
  for _ = 1, excess do
    local widest = 1
    for index, width in ipairs(widths) do
      widest = width > widths[widest] and index or widest
    end
    if widths[widest] <= NARROWEST then
      return
    end
    widths[widest] = widths[widest] - 1
  end
end

local function add_record(rows, record, widths, alignments)
  local height = 1
  for _, cell in ipairs(record) do
    height = math.max(height, #cell)
  end
  for line = 1, height do
    local row = {}
    for index, width in ipairs(widths) do
      local content, alignment = (record[index] or {})[line] or {}, alignments[index] or ''
      local spare = width - text.row_width(content)
      local before = alignment:find('^:.*:$') and math.floor(spare / 2) or alignment:find(':$') and spare or 0
      row[#row + 1] = index > 1 and BAR or nil
      row[#row + 1] = { (' '):rep(before) }
      vim.list_extend(row, content)
      row[#row + 1] = index < #widths and { (' '):rep(spare - before) } or nil
    end
    rows[#rows + 1] = row
  end
end

--- Wraps each cell, and returns the widths that the columns then have: code is not split, so it may need more.
local function wrap_cells(records, widths, pause)
  local needed = {}
  for _, record in ipairs(records) do
    for index, cell in ipairs(record) do
      record[index] = text.row_width(cell) > widths[index] and inline.wrap(cell, widths[index]) or { cell }
      for _, row in ipairs(record[index]) do
        needed[index] = math.max(needed[index] or 0, text.row_width(row))
      end
    end
    pause()
  end
  return needed
end

---@param lines string[] the heading, the rule, then the records
---@param width integer
---@param pause fun()
---@return agentty.Row[] rows
---@return integer natural the width that it has when nothing wraps
function M.rows(lines, width, pause)
  local alignments, records, widths = cells_of(table.remove(lines, 2)), {}, {}
  for number, line in ipairs(lines) do
    records[number] = {}
    for index, cell in ipairs(cells_of(line)) do
      records[number][index] = inline.visible(inline.spans(cell, number == 1 and 'AgenttyStrong' or nil))
      widths[index] = math.max(widths[index] or 0, text.row_width(records[number][index]))
    end
    pause()
  end
  local natural = vim.iter(widths):fold(-3, function(sum, each)
    return sum + each + 3
  end)
  shrink(widths, natural - width)
  widths = wrap_cells(records, widths, pause)
  local rows, dashes = {}, vim.tbl_map(function(each)
    return ('─'):rep(each)
  end, widths)
  for number, record in ipairs(records) do
    add_record(rows, record, widths, alignments)
    rows[#rows + 1] = number == 1 and { { table.concat(dashes, '─┼─'), 'AgenttyMuted' } } or nil
    pause()
  end
  return rows, natural
end

return M
