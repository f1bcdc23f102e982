--- Makes text from users and agents safe to show and to send.
local M = {}

-- Neovim measures a whole line at each redraw, so longer ones are broken up.
local LONGEST_LINE = 2000

local function is_continuation(byte)
  return byte ~= nil and byte >= 0x80 and byte <= 0xBF
end

--- The length of the well-formed multi-byte character at `at`, or nil.
local function character_length(text, at)
  local first, second, third, fourth = text:byte(at, at + 3)
  if first < 0xC2 or first > 0xF4 or not is_continuation(second) then
    return nil
  elseif first < 0xE0 then
    return 2
  elseif not is_continuation(third) or (first == 0xE0 and second < 0xA0) or (first == 0xED and second > 0x9F) then
    return nil
  elseif first < 0xF0 then
    return 3
  elseif not is_continuation(fourth) or (first == 0xF0 and second < 0x90) or (first == 0xF4 and second > 0x8F) then
    return nil
  end
  return 4
end

--- Replaces each byte that is not valid UTF-8 with U+FFFD.
---@param text string
---@return string
function M.utf8(text)
  local parts, from, at = {}, 1, 1
  while at <= #text do
    local length = text:byte(at) < 0x80 and 1 or character_length(text, at)
    if not length then
      parts[#parts + 1] = text:sub(from, at - 1) .. '\239\191\189'
      from = at + 1
    end
    at = at + (length or 1)
  end
  return from == 1 and text or table.concat(parts) .. text:sub(from)
end

--- The last index at or before `limit` where a character ends.
local function boundary(text, limit)
  for at = limit, limit - 3, -1 do
    if not is_continuation(text:byte(at + 1)) then
      return at
    end
  end
  return limit
end

--- Iterates over buffer lines for `text`: CRLF ends a line, and very long lines come in pieces.
---@param text string
---@return fun(): string?, integer? the line, and where the newline that ends it is
function M.each_line(text)
  local from, line_end = 1, 0
  return function()
    if from > #text + 1 then
      return nil
    end
    if line_end < from then
      line_end = text:find('\n', from, true) or #text + 1
    end
    local first, last = from, line_end - 1
    if last - first >= LONGEST_LINE then
      last = boundary(text, first + LONGEST_LINE - 1)
      last = last - #(text:sub(last - 79, last):match(' ([^ ]*)$') or '')
      from = last + 1
    else
      from = line_end + 1
      last = last >= first and text:byte(last) == 13 and last - 1 or last
    end
    return text:sub(first, last), from > line_end and line_end <= #text and line_end or nil
  end
end

---@param text string
---@return string[]
function M.lines(text)
  local lines = {}
  for line in M.each_line(text) do
    lines[#lines + 1] = line
  end
  return lines
end

--- The start of `text` as one line without control characters.
---@param text string
---@return string
function M.inline(text)
  if #text > LONGEST_LINE then
    text = text:sub(1, boundary(text, LONGEST_LINE))
  end
  return (text:gsub('[%z\1-\31\127]+', ' '))
end

M.width = vim.api.nvim_strwidth

--- One line of at most `width` cells.
---@param text string
---@param width integer
---@return string
function M.truncate(text, width)
  text = M.inline(text)
  if M.width(text) <= width then
    return text
  end
  for count = width - 1, 0, -1 do
    local start = vim.fn.strcharpart(text, 0, count, true)
    if M.width(start) < width then
      return start .. '…'
    end
  end
  return ''
end

--- One line of exactly `width` cells.
---@param text string
---@param width integer
---@param align? 'left'|'right'
---@return string
function M.fit(text, width, align)
  text = M.truncate(text, width)
  local padding = (' '):rep(width - M.width(text))
  return align == 'right' and padding .. text or text .. padding
end

---@param row agentty.Row
---@return integer
function M.row_width(row)
  local width = 0
  for _, chunk in ipairs(row) do
    width = width + M.width(chunk[1])
  end
  return width
end

--- The start of a row, in at most `width` cells.
---@param row agentty.Row
---@param width integer
---@return agentty.Row
function M.truncate_row(row, width)
  local kept = {}
  for _, chunk in ipairs(row) do
    local shown = M.truncate(chunk[1], width)
    kept[#kept + 1], width = vim.tbl_extend('force', chunk, { shown }), width - M.width(shown)
    if width <= 0 then
      break
    end
  end
  return kept
end

--- Text for 'statusline' or 'winbar', in which no `%` item is left.
---@param text string
---@return string
function M.statusline(text)
  return (M.inline(text):gsub('%%', '%%%%'))
end

return M
