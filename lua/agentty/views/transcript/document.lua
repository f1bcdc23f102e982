--- A transcript's buffer: a body of entries and a short tail that shows the present state.
local paint = require('agentty.ui.paint')

---@class agentty.Document
---@field buf integer
---@field styles agentty.Style[] one for each line of the body
---@field tail agentty.Row[]
---@field summary? { after: integer, count: integer, source: table, width: integer }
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
  -- This also scrolls a window in which a wrapped line has grown.
  for _, win in ipairs(following) do
    local cursor = vim.api.nvim_win_get_cursor(win)
    vim.api.nvim_win_set_cursor(win, { count, cursor[1] == count and cursor[2] or 0 })
  end
end

--- Replaces `removed` lines after line `after` of the body with lines `first` to `last` of `page`.
function Document:splice(after, removed, page, first, last)
  local styles, count = self.styles, last - first + 1
  local length, growth = #styles, count - removed
  -- Growing it from the end first keeps the table an array.
  for index = length + 1, length + growth do
    styles[index] = false
  end
  for index = growth > 0 and length or 0, after + removed + 1, -1 do
    styles[index + growth] = styles[index]
  end
  for index = after + count + 1, growth < 0 and length or 0 do
    styles[index] = styles[index - growth]
  end
  for index = 1, count do
    styles[after + index] = page.styles[first + index - 1]
  end
  if self.summary and after + removed <= self.summary.after then
    self.summary.after = self.summary.after + growth
  end
  self:edit(after, after + removed, vim.list_slice(page.text, first, last))
end

function Document:splice_slowly(after, removed, page, from, to)
  for first = from, math.max(to, removed > 0 and from or 0), LINES_AT_ONCE do
    if first > from then
      page.pause()
    end
    self:splice(
      after + first - from,
      first == from and removed or 0,
      page,
      first,
      math.min(first + LINES_AT_ONCE - 1, to)
    )
  end
end

---@param after integer
---@param page agentty.Page
function Document:insert(after, page)
  self:splice_slowly(after, 0, page, 1, #page.text)
end

--- The last lines go in first, as those are the ones on the screen.
---@param page agentty.Page
function Document:prepend(page)
  for last = #page.text, 1, -LINES_AT_ONCE do
    self:splice(0, 0, page, math.max(last - LINES_AT_ONCE + 1, 1), last)
    page.pause()
  end
end

--- Makes `page` the rest of a block, touching only the lines that differ.
---@param top integer the line above the block
---@param lines string[] the block's text, which is brought up to date
---@param kept integer how many of its lines come before the page
---@param page agentty.Page
function Document:replace(top, lines, kept, page)
  local old, new = #lines - kept, #page.text
  local head, tail = 0, 0
  while head < math.min(old, new) and lines[kept + head + 1] == page.text[head + 1] do
    head = head + 1
    self.styles[top + kept + head] = page.styles[head]
  end
  while head + tail < math.min(old, new) and lines[#lines - tail] == page.text[new - tail] do
    self.styles[top + #lines - tail] = page.styles[new - tail]
    tail = tail + 1
  end
  for index = 1, math.max(old, new) do
    lines[kept + index] = page.text[index]
  end
  self:splice_slowly(top + kept + head, old - head - tail, page, head + 1, new - tail)
end

--- The style of the last line that is not the summary's, which may yet move.
---@return agentty.Style?
function Document:last_entry_style()
  local summary, length = self.summary, #self.styles
  return self.styles[summary and summary.after + summary.count == length and summary.after or length]
end

function Document:remove_summary()
  local summary = self.summary
  if summary then
    self.summary = nil
    self:splice(summary.after, summary.count, { text = {} }, 1, 0)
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
