--- Taking a hunk, some lines or a file out of a session's work, from its diff.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')

local M = {}

---@type table<string, integer> by session, this editor's reverts that have not been undone
local made = {}

--- The rows of the hunk that holds `row`; nil in the file's header, or on its closed fold.
local function hunk_at(patch, section, row)
  local first, last = nil, section.last
  for _, start in ipairs(vim.fn.foldclosed(row) == -1 and patch.hunks or {}) do
    first = start > section.first and start <= row and start or first
    last = start > row and math.min(last, start - 1) or last
  end
  return first and { first, last }
end

--- The changed lines among some rows, by their numbers on each side.
local function lines_in(patch, rows)
  local lines = {}
  for row = rows[1], rows[2] do
    local place = patch:place(row)
    local side = place.kind == 'added' and 'new' or place.kind == 'removed' and 'old'
    if side then
      lines[side] = { lines[side] and lines[side][1] or place[side], place[side] }
    end
  end
  return lines
end

---@param view agentty.DiffView
---@param range? { [1]: integer, [2]: integer }
local function revert(view, range)
  local id, patch, row = view.session, view.patch, range and range[1] or vim.fn.line('.')
  local section = patch and patch:section_at(row)
  if view.scope.against then
    return notify.warn("This compares two sessions. Revert from a session's own diff.")
  elseif not section or (range and range[2] > section.last) then
    return notify.warn('Put the cursor on a change, or select lines of one file.')
  end
  local rows = range or hunk_at(patch, section, row)
  local lines = rows and lines_in(patch, rows)
  if lines and not next(lines) then
    return notify.warn('None of these lines is a change.')
  end
  local params =
    { id = id, path = section.file.path, lines = lines, diff = { from = view.shown.from, to = view.shown.to } }
  host.call('session.revert', params, function()
    made[id] = (made[id] or 0) + 1
    local what = range and 'those lines of ' or rows and 'a hunk of ' or ''
    notify.info(
      ('Reverted %s%s. %s undoes it.'):format(what, section.file.path, view.keys.undo or ':Agentty revert undo')
    )
  end)
end

local function undo(id)
  host.call('session.undo_revert', { id = id }, function()
    made[id] = math.max((made[id] or 0) - 1, 0)
    notify.info('Undid the revert.')
  end)
end

--- Undoes the latest revert made here. With none left, it offers to rewind.
---@param view agentty.DiffView
function M.undo_or_rewind(view)
  if (made[view.session] or 0) > 0 then
    return undo(view.session)
  end
  require('agentty.actions').run('rewind')
end

--- :Agentty revert
---@param place agentty.Place
---@param opts agentty.Options
function M.run(place, opts)
  local target, view = require('agentty.actions.target'), require('agentty.ui.router').get()
  local id, args = target.split_id(opts.args)
  id = id or target.session_at(place)
  if args and args ~= 'undo' then
    notify.error((':Agentty revert takes "undo" or nothing, not "%s".'):format(args))
  elseif args and id then
    undo(id)
  elseif not args and view and view.name == 'diff' and view.session == id then
    revert(view, opts.range)
  else
    notify.warn("Revert acts on the change under the cursor in a session's diff. :Agentty diff opens one.")
  end
end

return M
