--- Maps the rows of a unified diff to files and line numbers, and back. Rows and lines count from 1.
local text = require('agentty.ui.text')

---@class agentty.ChangedFile
---@field path string
---@field old_path? string
---@field status 'A'|'M'|'D'|'R'|'T'
---@field added integer
---@field removed integer
---@field binary boolean
---@field viewed? true
---@field generated? true

---@class agentty.PatchSection
---@field file agentty.ChangedFile
---@field first integer
---@field last integer
---@field colours? agentty.Colours

---@class agentty.PatchPlace
---@field file agentty.ChangedFile
---@field kind 'header'|'context'|'added'|'removed'
---@field old integer The line on the old side; for a row that is not on that side, the next line that is.
---@field new integer Likewise on the new side.

---@class agentty.Lines
---@field path string
---@field line integer
---@field end_line integer
---@field code string
---@field removed? true They are on the old side only.

---@class agentty.Patch
---@field lines string[]
---@field preamble agentty.Row[] The rows above the first file.
---@field sections agentty.PatchSection[]
---@field hunks integer[] The rows of the `@@` lines.
---@field kinds string[]
---@field continued table<integer, true> Rows that hold a further piece of a very long line.
---@field private files agentty.ChangedFile[]
---@field private by_path table<string, agentty.PatchSection>
---@field private old integer[]
---@field private new integer[]
---@field private next { old: integer, new: integer, in_hunk: boolean }
local Patch = {}
Patch.__index = Patch

local LONG_LINE = 1000
local KINDS = { [' '] = 'context', ['+'] = 'added', ['-'] = 'removed' }

--- Paths come from `files`, which is in patch order, so git's quoted headers never need parsing.
---@param files agentty.ChangedFile[]
---@return agentty.Patch
local function empty(files)
  local patch = { files = files, lines = {}, sections = {}, hunks = {}, kinds = {}, old = {}, new = {} }
  patch.continued, patch.by_path, patch.next = {}, {}, { old = 1, new = 1, in_hunk = false }
  return setmetatable(patch, Patch)
end

---@param line string
function Patch:append(line)
  local row, section = #self.lines + 1, self.sections[#self.sections]
  local kind = self.next.in_hunk and KINDS[line:sub(1, 1)] or 'header'
  if kind == 'header' and line:sub(1, 11) == 'diff --git ' then
    self.next = { old = 1, new = 1, in_hunk = false }
    -- A file that changes type is printed twice under one header: as deleted, then as added.
    local file = (not section or self.lines[section.first] ~= line) and self.files[#self.sections + 1]
    if file then
      section = { file = file, first = row, last = row }
      table.insert(self.sections, section)
      self.by_path[file.path] = section
    end
  elseif kind == 'header' then
    local old, new = line:match('^@@ %-(%d+)%S* %+(%d+)')
    if old then
      self.next = { old = math.max(tonumber(old), 1), new = math.max(tonumber(new), 1), in_hunk = true }
      table.insert(self.hunks, row)
    end
  end

  local next = self.next
  self.lines[row], self.kinds[row], self.old[row], self.new[row] = line, kind, next.old, next.new
  if kind == 'context' or kind == 'removed' then
    next.old = next.old + 1
  end
  if kind == 'context' or kind == 'added' then
    next.new = next.new + 1
  end
  if section then
    section.last = row
  end
end

--- Adds a further piece of the line that was appended last.
---@param piece string
function Patch:continue(piece)
  local row = #self.lines + 1
  self.lines[row], self.continued[row] = piece, true
  self.kinds[row], self.old[row], self.new[row] = self.kinds[row - 1], self.old[row - 1], self.new[row - 1]
  self.sections[#self.sections].last = row
end

--- The file's line that a row shows, without its sign.
---@param row integer
---@return string
function Patch:code(row)
  while self.continued[row] do
    row = row - 1
  end
  local last = row
  while self.continued[last + 1] do
    last = last + 1
  end
  return (table.concat(self.lines, '', row, last):sub(2):gsub('\r$', ''))
end

---@param row integer
---@return agentty.PatchSection?
function Patch:section_at(row)
  local low, high = 1, #self.sections
  while low <= high do
    local middle = math.floor((low + high) / 2)
    local section = self.sections[middle]
    if row < section.first then
      high = middle - 1
    elseif row > section.last then
      low = middle + 1
    else
      return section
    end
  end
end

---@param path string
---@return agentty.PatchSection?
function Patch:section_of(path)
  return self.by_path[path]
end

---@param row integer
---@return agentty.PatchPlace?
function Patch:place(row)
  local section = self:section_at(row)
  return section and { file = section.file, kind = self.kinds[row], old = self.old[row], new = self.new[row] }
end

--- The first changed line at or after `row` in the same file, which is where a header leads.
---@param row integer
---@return integer row
function Patch:change_from(row)
  local section = self:section_at(row)
  for candidate = row, section and section.last or 0 do
    if self.kinds[candidate] == 'added' or self.kinds[candidate] == 'removed' then
      return candidate
    end
  end
  return row
end

--- The row that shows a line of a file. When the patch leaves that line out, the nearest row, and false.
---@param path string
---@param side 'old'|'new'
---@param line integer
---@return integer? row
---@return boolean exact
function Patch:row_of(path, side, line)
  local section = self:section_of(path)
  if not section then
    return nil, false
  end
  local numbers, own = self[side], side == 'old' and 'removed' or 'added'
  local nearest, distance = section.first, math.huge
  for row = section.first, section.last do
    local kind = self.kinds[row]
    if (kind == own or kind == 'context') and math.abs(numbers[row] - line) < distance then
      nearest, distance = row, math.abs(numbers[row] - line)
    end
  end
  return nearest, distance == 0
end

--- The lines of one file that a range of rows covers: those of the new side, or else the removed ones.
---@param first integer
---@param last integer
---@return agentty.Lines?
function Patch:selection(first, last)
  local section = self:section_at(first)
  if not section or last > section.last then
    return nil
  end
  local kept, removed = {}, {}
  for row = first, last do
    if self.kinds[row] ~= 'header' and (row == first or not self.continued[row]) then
      table.insert(self.kinds[row] == 'removed' and removed or kept, row)
    end
  end
  local rows, numbers = kept, self.new
  if #kept == 0 then
    rows, numbers = removed, self.old
  end
  if #rows == 0 then
    return nil
  end
  local code = vim.tbl_map(function(row)
    return self:code(row)
  end, rows)
  return {
    path = section.file.path,
    line = numbers[rows[1]],
    end_line = numbers[rows[#rows]],
    code = table.concat(code, '\n'),
    removed = #kept == 0 or nil,
  }
end

--- Indexes a whole diff, calling `pause` often.
---@param diff { patch: string, files: agentty.ChangedFile[] }
---@param pause fun()
---@param preamble? agentty.Row[]
---@return agentty.Patch
function Patch.parse(diff, pause, preamble)
  local patch, source, from = empty(diff.files), diff.patch, 1
  patch.preamble = preamble or {}
  for _, row in ipairs(patch.preamble) do
    patch:append(require('agentty.ui.paint').text(row))
  end
  while from <= #source do
    local line_end = source:find('\n', from, true) or #source + 1
    local line = source:sub(from, line_end - 1)
    if #line < LONG_LINE or #patch.sections == 0 then
      patch:append(line)
    else
      local pieces = text.each_line(line)
      patch:append(pieces())
      for piece in pieces do
        patch:continue(piece)
        pause()
      end
    end
    from = line_end + 1
    pause()
  end
  return patch
end

return Patch
