--- Puts a patch into a diff's buffer, keeping each window's cursor and folds. Usually only a few lines change.
local folds = require('agentty.views.diff.folds')
local paint = require('agentty.ui.paint')

local M = {}

-- More than this is written a little at a time.
local MOST_LINES, MOST_FILES = 2000, 40

--- Replaces the rows `old` of one patch with the rows `new` of the next. Either may be empty.
---@class agentty.PatchEdit
---@field old { first: integer, last: integer }
---@field new { first: integer, last: integer }
---@field head integer rows at their start that are the same
---@field tail integer likewise at their end

---@return agentty.PatchEdit? nil if they are the same
local function compare(old_patch, old, new_patch, new)
  local shortest, head, tail = math.min(old.last - old.first, new.last - new.first) + 1, 0, 0
  while head < shortest and old_patch.lines[old.first + head] == new_patch.lines[new.first + head] do
    head = head + 1
  end
  while head + tail < shortest and old_patch.lines[old.last - tail] == new_patch.lines[new.last - tail] do
    tail = tail + 1
  end
  local is_same = head == shortest and old.last - old.first == new.last - new.first
  new.colours = is_same and old.colours or nil
  return not is_same and { old = old, new = new, head = head, tail = tail } or nil
end

--- In the order of the rows. A file that has moved is removed in one place, and added in another.
local function edits_between(old, new, pause)
  local edits = { compare(old, { first = 1, last = #old.preamble }, new, { first = 1, last = #new.preamble }) }
  local from, to, old_row = 1, 1, #old.preamble
  while old.sections[from] or new.sections[to] do
    local before, after = old.sections[from], new.sections[to]
    if not (before and after and before.file.path == after.file.path) then
      local later = before and new:section_of(before.file.path)
      if before and not (after and later and later.first > after.first) then
        after = nil
      else
        before = nil
      end
    end
    local nothing = { first = old_row + 1, last = old_row }
    edits[#edits + 1] = compare(old, before or nothing, new, after or nothing)
    from, to, old_row = from + (before and 1 or 0), to + (after and 1 or 0), before and before.last or old_row
    pause()
  end
  return edits
end

local function is_small(edits)
  local lines = 0
  for _, edit in ipairs(edits) do
    lines = lines + edit.old.last - edit.old.first + edit.new.last - edit.new.first - 2 * (edit.head + edit.tail)
  end
  return lines <= MOST_LINES and #edits <= MOST_FILES
end

--- Where each window is, in terms that outlast a change of the patch.
local function positions_in(view, new)
  local positions, old = {}, view.patch
  for _, win in ipairs(old and view:windows() or {}) do
    local saved = vim.api.nvim_win_call(win, vim.fn.winsaveview)
    local closed = folds.follow_marks(folds.read(view, win), old, new)
    positions[win] = { saved = saved, patch = old, closed = closed }
  end
  return positions
end

--- The row that shows what `row` of the old patch did: the same text nearby, or else the same line of the file.
local function row_after(old, row, new)
  local place, before = old:place(row), old:section_at(row)
  local section = place and new:section_of(place.file.path)
  if not section then
    return before and before.first or row
  elseif place.kind == 'header' then
    return math.min(section.first + row - before.first, section.last)
  end
  -- The old side's numbers hold while lines are added above.
  local side = place.kind == 'added' and 'new' or 'old'
  local nearest = new:row_of(place.file.path, side, place[side])
  for distance = 0, math.min(section.last - section.first, MOST_LINES) do
    for candidate = nearest + distance, nearest - distance, -math.max(2 * distance, 1) do
      if candidate > section.first and candidate <= section.last and new.lines[candidate] == old.lines[row] then
        return candidate
      end
    end
  end
  return nearest
end

local function restore(win, position, patch)
  local saved = position.saved
  local row = row_after(position.patch, saved.lnum, patch)
  local topline = saved.topline == 1 and row - saved.lnum < 12 and 1 or math.max(saved.topline + row - saved.lnum, 1)
  vim.api.nvim_win_call(win, function()
    vim.fn.winrestview(vim.tbl_extend('force', saved, { lnum = row, topline = topline }))
  end)
end

--- Call it within a slice. `on_done` runs once the buffer holds all of the patch.
---@param view agentty.DiffView
---@param patch agentty.Patch
---@param pause fun()
---@param on_done fun()
function M.show(view, patch, pause, on_done)
  local old = view.patch
  local edits = old and edits_between(old, patch, pause)
  local positions = view.positions or positions_in(view, patch)
  local function finish()
    view.patch, view.positions = patch, nil
    for _, win in ipairs(view:windows()) do
      folds.renew(view, win, positions[win] and positions[win].closed or {})
      if positions[win] then
        restore(win, positions[win], patch)
      end
    end
    on_done()
  end
  view.drawn = patch
  if edits and is_small(edits) then
    for index = #edits, 1, -1 do
      local edit = edits[index]
      local lines = vim.list_slice(patch.lines, edit.new.first + edit.head, edit.new.last - edit.tail)
      paint.set_lines(view.buf, edit.old.first - 1 + edit.head, edit.old.last - edit.tail, lines)
    end
    finish()
  else
    view.patch, view.positions = nil, positions
    view:fill(patch.lines, finish)
  end
  paint.highlight_with(view.buf, require('agentty.views.diff.decorate')(view, patch, view.diff.from))
end

return M
