--- Writes into read-only buffers. Highlights are laid on while drawing, so lines off the screen cost nothing.
local M = {}

local namespace = vim.api.nvim_create_namespace('agentty.paint')

---@type table<integer, fun(line: integer): agentty.Row|string|nil>
local painters = {}
---@type table<integer, agentty.Row[]>
local painted = {}

local function mark(buf, row, column, options)
  options.ephemeral, options.strict, options.priority = true, false, options.priority or 100
  vim.api.nvim_buf_set_extmark(buf, namespace, row, column, options)
end

local function paint_row(win, buf, row, paint)
  local column = 0
  if paint.background then
    mark(buf, row, 0, { end_row = row + 1, hl_group = paint.background, hl_eol = true, priority = 90 })
  end
  for _, chunk in ipairs(paint) do
    if (chunk[2] or chunk.hidden) and chunk[1] ~= '' then
      local conceal = chunk.hidden and '' or nil
      mark(buf, row, column, { end_row = row, end_col = column + #chunk[1], hl_group = chunk[2], conceal = conceal })
    end
    column = column + #chunk[1]
  end
  for index, range in ipairs(paint.over or {}) do
    mark(buf, row, range[1], { end_row = row, end_col = range[2], hl_group = range[3], priority = 100 + index })
  end
  if paint.note then
    local has_room = column + #paint.note + 3 < vim.api.nvim_win_get_width(win)
    local note = { { paint.note .. ' ', 'AgenttyMuted' } }
    mark(buf, row, 0, { virt_text = note, virt_text_pos = has_room and 'right_align' or 'eol' })
  end
end

vim.api.nvim_set_decoration_provider(namespace, {
  on_win = function(_, _, buf)
    return painters[buf] ~= nil
  end,
  on_line = function(_, win, buf, row)
    local paint = painters[buf](row + 1)
    if type(paint) == 'string' then
      mark(buf, row, 0, { end_row = row + 1, hl_group = paint })
    elseif paint then
      paint_row(win, buf, row, paint)
    end
  end,
})

--- Has `painter` give the highlights of each line that is drawn: a row, or one group for the whole line.
---@param buf integer
---@param painter fun(line: integer): agentty.Row|string|nil
function M.highlight_with(buf, painter)
  if not painters[buf] then
    vim.api.nvim_create_autocmd('BufUnload', {
      buffer = buf,
      once = true,
      callback = function()
        painters[buf], painted[buf] = nil, nil
      end,
    })
  end
  painters[buf] = painter
end

--- nvim_buf_set_lines(), whether or not the buffer is modifiable.
---@param buf integer
---@param first integer
---@param last integer
---@param lines string[]
function M.set_lines(buf, first, last, lines)
  local options = vim.bo[buf]
  local modifiable = options.modifiable
  options.modifiable = true
  vim.api.nvim_buf_set_lines(buf, first, last, false, lines)
  options.modifiable = modifiable
  options.modified = false
end

---@param row agentty.Row
---@return string
function M.text(row)
  local parts = {}
  for index, chunk in ipairs(row) do
    parts[index] = chunk[1]
  end
  local line = table.concat(parts)
  return line:find('\n', 1, true) and line:gsub('\n', ' ') or line
end

local function same(a, b)
  if a == b then
    return true
  elseif #a ~= #b then
    return false
  end
  for index, chunk in ipairs(a) do
    if chunk[1] ~= b[index][1] or chunk[2] ~= b[index][2] then
      return false
    end
  end
  return true
end

--- The smallest edits that turn the rows `old` into `new`: each replaces `removed` rows after `at` rows.
---@param old agentty.Row[]
---@param new agentty.Row[]
---@return { at: integer, removed: integer, lines: string[] }[]
function M.edits(old, new)
  local edits = {}
  if #old == #new then
    for index, row in ipairs(new) do
      if not same(old[index], row) then
        edits[#edits + 1] = { at = index - 1, removed = 1, lines = { M.text(row) } }
      end
    end
    return edits
  end
  local shortest, head, tail = math.min(#old, #new), 0, 0
  while head < shortest and same(old[head + 1], new[head + 1]) do
    head = head + 1
  end
  while head + tail < shortest and same(old[#old - tail], new[#new - tail]) do
    tail = tail + 1
  end
  local lines = {}
  for index = head + 1, #new - tail do
    lines[index - head] = M.text(new[index])
  end
  return { { at = head, removed = #old - head - tail, lines = lines } }
end

--- Makes `rows` the whole buffer, touching only the lines that changed.
---@param buf integer
---@param rows agentty.Row[]
function M.rows(buf, rows)
  local old = painted[buf]
  rows = #rows > 0 and rows or { {} }
  painted[buf] = rows
  M.highlight_with(buf, function(line)
    return rows[line]
  end)
  if not old then
    return M.set_lines(buf, 0, -1, vim.tbl_map(M.text, rows))
  end
  for _, edit in ipairs(M.edits(old, rows)) do
    M.set_lines(buf, edit.at, edit.at + edit.removed, edit.lines)
  end
end

--- Drops what `rows` remembers, before the buffer is filled another way.
---@param buf integer
function M.forget(buf)
  if painted[buf] then
    painted[buf] = nil
    painters[buf] = function() end
  end
end

return M
