--- A transcript's buffer: a body of entries, which only grows, and a short tail that shows the present state.
local folds = require('agentty.views.transcript.folds')
local paint = require('agentty.ui.paint')

---@class agentty.Document
---@field buf integer
---@field styles agentty.Style[] one for each line of the body
---@field tail agentty.Row[]
---@field summary? { after: integer, count: integer, source: table }
local Document = {}
Document.__index = Document

local LINES_AT_ONCE = 400

---@param buf integer
---@return agentty.Document
function Document.new(buf)
  paint.set_lines(buf, 0, -1, {})
  return setmetatable({ buf = buf, styles = {}, tail = { {} } }, Document)
end

--- Whether the window's cursor is at the end, and so goes along with new text.
---@param win integer
function Document:is_followed_in(win)
  local is_selecting = win == vim.api.nvim_get_current_win() and vim.fn.mode():find('^[vV\22sS\19]')
  return not is_selecting and vim.api.nvim_win_get_cursor(win)[1] == vim.api.nvim_buf_line_count(self.buf)
end

--- Puts the end back at the bottom of the windows that follow it. A resize can leave it at their top.
function Document:pin_end()
  for _, win in ipairs(vim.fn.win_findbuf(self.buf)) do
    if self:is_followed_in(win) and vim.fn.line('w0', win) > 1 then
      vim.api.nvim_win_call(win, function()
        vim.cmd('normal! zb')
      end)
    end
  end
end

function Document:edit(first, last, lines)
  local following = vim.tbl_filter(function(win)
    return self:is_followed_in(win)
  end, vim.fn.win_findbuf(self.buf))
  paint.set_lines(self.buf, first, last, lines)
  local count = vim.api.nvim_buf_line_count(self.buf)
  for _, win in ipairs(following) do
    if vim.api.nvim_win_get_cursor(win)[1] ~= count then
      vim.api.nvim_win_set_cursor(win, { count, 0 })
    end
  end
end

--- Puts lines `first` to `last` of `lines` after line `after` of the body.
function Document:splice(after, lines, first, last)
  local styles, count = self.styles, last - first + 1
  local length = #styles
  -- Growing it from the end first keeps the table an array.
  for index = length + 1, length + count do
    styles[index] = false
  end
  for index = length, after + 1, -1 do
    styles[index + count] = styles[index]
  end
  for index = 1, count do
    styles[after + index] = lines.styles[first + index - 1]
  end
  if self.summary and after <= self.summary.after then
    self.summary.after = self.summary.after + count
  end
  self:edit(after, after, vim.list_slice(lines.text, first, last))
end

---@param after integer
---@param lines agentty.Lines
---@param pause fun()
function Document:insert(after, lines, pause)
  for first = 1, #lines.text, LINES_AT_ONCE do
    if first > 1 then
      pause()
    end
    self:splice(after + first - 1, lines, first, math.min(first + LINES_AT_ONCE - 1, #lines.text))
  end
end

---@param lines agentty.Lines
---@param pause fun()
function Document:append(lines, pause)
  local length = #self.styles
  self:insert(length, lines, pause)
  folds.add(self, length, #self.styles)
end

--- The last lines go in first, as those are the ones on the screen.
---@param lines agentty.Lines
---@param pause fun()
function Document:prepend(lines, pause)
  for last = #lines.text, 1, -LINES_AT_ONCE do
    self:splice(0, lines, math.max(last - LINES_AT_ONCE + 1, 1), last)
    pause()
  end
  folds.add(self, 1, #lines.text + 1)
end

function Document:remove_summary()
  local summary, styles = self.summary, self.styles
  if summary then
    self.summary = nil
    for index = summary.after + 1, #styles do
      styles[index] = styles[index + summary.count]
    end
    self:edit(summary.after, summary.after + summary.count, {})
  end
end

--- The line that the summary follows: the end of the newest answer that stands, else of the entries before
--- a turn's commit footer, else of the whole body. Lines of the summary itself are not counted.
---@param is_working boolean
---@return integer?
function Document:summary_anchor(is_working)
  local styles, summary = self.styles, self.summary
  local function without_summary(line)
    return summary and line > summary.after and math.max(line - summary.count, summary.after) or line
  end
  local footer, is_last_turn, was_cut_short = nil, true, is_working
  for line = #styles, 1, -1 do
    local style = styles[line]
    if style.undone then
      was_cut_short = true
    elseif style.kind == 'answer' then
      return without_summary(line)
    elseif style.kind == 'commit' then
      footer = line - 2
    elseif style.kind == 'error' or style.kind == 'notice' then
      was_cut_short = true
    elseif style.starts_turn then
      if footer or (is_last_turn and not was_cut_short) then
        return without_summary(footer or #styles)
      end
      is_last_turn = false
    end
  end
end

---@param rows agentty.Row[] at least one
function Document:set_tail(rows)
  local edits = paint.edits(self.tail, rows)
  self.tail = rows
  for _, edit in ipairs(edits) do
    self:edit(#self.styles + edit.at, #self.styles + edit.at + edit.removed, edit.lines)
  end
end

--- The style of a line, and its row if it is in the tail.
---@param line integer
---@return agentty.Style?, agentty.Row?
function Document:at(line)
  local row = self.tail[line - #self.styles]
  return self.styles[line] or (row and row.style), row
end

return Document
