--- Draws line comments as virtual lines, in real files and in diffs, and knows where they are now.
local layout = require('agentty.ui.layout')
require('agentty.ui.highlights')

local M = {}

---@class agentty.Comment: agentty.Lines
---@field comment integer
---@field text string

---@alias agentty.Span { [1]: integer, [2]: integer } the first and last line in a buffer

-- Each comment has a mark in both, with the comment's number as its id.
local starts = vim.api.nvim_create_namespace('agentty.comments.starts')
local notes = vim.api.nvim_create_namespace('agentty.comments')

--- Where a comment's lines are now, after whatever the user has typed.
---@param buf integer
---@param comment agentty.Comment
---@return agentty.Span?
function M.span(buf, comment)
  local first = vim.api.nvim_buf_get_extmark_by_id(buf, starts, comment.comment, {})[1]
  local last = vim.api.nvim_buf_get_extmark_by_id(buf, notes, comment.comment, {})[1]
  if first and last then
    local count = vim.api.nvim_buf_line_count(buf)
    return { math.min(first + 1, last + 1, count), math.min(last + 1, count) }
  end
end

local function virtual_lines(buf, content)
  local win = vim.fn.win_findbuf(buf)[1]
  local info = win and vim.fn.getwininfo(win)[1]
  local width = info and info.width - info.textoff or vim.o.columns
  return vim.tbl_map(function(line)
    return { { '  ┃ ' .. line, 'AgenttyComment' } }
  end, layout.wrap(content, math.min(width, 100) - 5))
end

--- Shows one comment.
---@param buf integer
---@param comment agentty.Comment
---@param span agentty.Span
---@param lead? string words to put before its text
function M.place(buf, comment, span, lead)
  local count, length = vim.api.nvim_buf_line_count(buf), comment.end_line - comment.line + 1
  lead = lead or (length > 1 and ('(%d lines) '):format(length) or '')
  vim.api.nvim_buf_set_extmark(buf, starts, math.min(span[1], count) - 1, 0, { id = comment.comment })
  vim.api.nvim_buf_set_extmark(buf, notes, math.min(span[2], count) - 1, 0, {
    id = comment.comment,
    virt_lines = virtual_lines(buf, lead .. comment.text),
  })
end

--- Replaces the comments that a buffer shows.
---@param buf integer
---@param comments agentty.Comment[]
---@param locate fun(comment: agentty.Comment): agentty.Span?, string? the last arguments of `place`
function M.draw(buf, comments, locate)
  local places = vim.tbl_map(function(comment)
    return { locate(comment) }
  end, comments)
  vim.api.nvim_buf_clear_namespace(buf, starts, 0, -1)
  vim.api.nvim_buf_clear_namespace(buf, notes, 0, -1)
  for index, place in ipairs(places) do
    if place[1] then
      M.place(buf, comments[index], place[1], place[2])
    end
  end
end

--- The host counts lines in the file on disk, so with unsaved edits the marks know better.
---@param buf integer
---@param path string
---@return fun(comment: agentty.Comment): agentty.Span?
function M.in_file(buf, path)
  return function(comment)
    if comment.path ~= path or comment.removed then
      return nil
    elseif not vim.bo[buf].modified then
      return { comment.line, comment.end_line }
    end
    local line = require('agentty.ui.lines').nearest(buf, comment.line, comment.code:match('[^\n]*'))
    return M.span(buf, comment) or { line, line + comment.end_line - comment.line }
  end
end

--- The row of a diff that shows a comment's first line, whose number may be another in an earlier turn.
local function row_by_code(patch, comment)
  local section, code = patch:section_of(comment.path), comment.code:match('[^\r\n]*')
  local row = patch:row_of(comment.path, comment.removed and 'old' or 'new', comment.line)
  for distance = 0, section and math.min(section.last - section.first, 500) or -1 do
    for _, candidate in ipairs({ row + distance, row - distance }) do
      local kind = candidate >= section.first and candidate <= section.last and patch.kinds[candidate] or 'header'
      if kind ~= 'header' and (kind == 'removed') == (comment.removed == true) and patch:code(candidate) == code then
        return candidate
      end
    end
  end
end

---@param view agentty.DiffView
---@return fun(comment: agentty.Comment): agentty.Span?, string?
function M.in_diff(view)
  local patch = view.patch
  return function(comment)
    if not patch then
      return nil
    end
    local side = comment.removed and 'old' or 'new'
    local first, exact = patch:row_of(comment.path, side, comment.line)
    if view.scope.turn or (comment.removed and first) then
      first = row_by_code(patch, comment)
    elseif first and not exact then
      return { first, first }, ('(line %d) '):format(comment.line)
    end
    if first then
      local end_line = patch:place(first)[side] + comment.end_line - comment.line
      return { first, (patch:row_of(comment.path, side, end_line)) }
    end
  end
end

return M
