--- From a row of a diff to the files that it stands for.
local notify = require('agentty.ui.notify')
local window = require('agentty.ui.window')

local M = {}

---@param view agentty.DiffView
---@return integer buf
local function stored_version(view, revision, path)
  if vim.g.loaded_fugitive then
    return vim.fn.bufadd(vim.fn.FugitiveFind(revision .. ':' .. path, view.diff.git_dir))
  end
  return require('agentty.views.diff.blob').buffer(view.session, revision, path)
end

local function old_version(view, file)
  return stored_version(view, view.diff.from, file.old_path or file.path)
end

--- The real file while there is one.
local function new_version(view, file)
  local path = view.diff.worktree and view.diff.worktree .. '/' .. file.path
  if not (path and vim.uv.fs_lstat(path)) then
    return stored_version(view, view.diff.to, file.path)
  end
  local buf = vim.fn.bufadd(path)
  vim.bo[buf].buflisted = true
  return buf
end

local function go_to(line, column)
  local view = require('agentty.ui.router').get()
  if view and view.name == 'blob' then
    return require('agentty.views.diff.blob').go_to(view, line)
  end
  vim.api.nvim_win_set_cursor(0, { math.min(line, vim.api.nvim_buf_line_count(0)), column })
  vim.cmd('normal! zv')
end

--- Goes to a row's line in the current buffer. A later turn, or the user, may have moved it.
local function go_to_new(patch, row, column)
  local place = patch:place(row)
  local is_there = vim.bo.buftype == '' and (place.kind == 'added' or place.kind == 'context')
  go_to(is_there and require('agentty.ui.lines').nearest(0, place.new, patch:code(row)) or place.new, column)
end

--- The cursor's row, or for a header the first change below it; and whether it was a header.
local function target_row(view)
  local row = vim.fn.line('.')
  local place = view.patch and view.patch:place(row)
  if place then
    return place.kind == 'header' and view.patch:change_from(row) or row, place.kind == 'header'
  end
end

--- Opens the file at the cursor's line; for a removed line, the version that had it.
---@param view agentty.DiffView
---@param mods? table
function M.open(view, mods)
  local patch, row, from_header = view.patch, target_row(view)
  if not row then
    return
  end
  local place, column = patch:place(row), from_header and 0 or math.max(vim.fn.col('.') - 2, 0)
  if place.file.status == 'D' or (place.kind == 'removed' and not from_header) then
    window.show(old_version(view, place.file), { mods = mods })
    go_to(place.old, column)
  else
    window.show(new_version(view, place.file), { mods = mods })
    go_to_new(patch, row, column)
  end
end

local function nothing()
  local buf = require('agentty.ui.float').scratch()
  for _, key in ipairs({ 'q', 'gq' }) do
    vim.keymap.set('n', key, '<Cmd>tabclose<CR>', { buffer = buf, nowait = true, desc = 'Close' })
  end
  return buf
end

--- Opens both versions of the file in 'diff' mode, in a tab page of their own.
---@param view agentty.DiffView
function M.side_by_side(view)
  local patch, row = view.patch, target_row(view)
  if not row then
    return
  end
  local file = patch:place(row).file
  if file.binary then
    return notify.warn(('%s is a binary file, so it has no lines to compare.'):format(file.path))
  end
  local old = file.status == 'A' and nothing() or old_version(view, file)
  local new = file.status == 'D' and nothing() or new_version(view, file)
  window.show(new, { mods = { tab = vim.fn.tabpagenr() } })
  local right = vim.api.nvim_get_current_win()
  vim.cmd.diffthis()
  window.show(old, { mods = { vertical = true, split = 'aboveleft' } })
  vim.cmd.diffthis()
  vim.api.nvim_set_current_win(right)
  go_to_new(patch, row, 0)
end

--- Lists the changed files, each at its first change.
---@param view agentty.DiffView
function M.quickfix(view)
  if not (view.patch and view.diff.worktree) then
    return notify.warn(view.patch and 'The worktree is gone, so there are no files to list.' or 'There are no changes.')
  end
  local entries = vim.tbl_map(function(section)
    local file = section.file
    return {
      path = file.path,
      line = view.patch:place(view.patch:change_from(section.first)).new,
      text = file.status .. (file.binary and ' binary' or (' +%d −%d'):format(file.added, file.removed)),
    }
  end, view.patch.sections)
  local session = require('agentty.host.state').sessions[view.session]
  require('agentty.views.quickfix').set(
    { name = 'files', title = 'Changed files', session = session, entries = entries },
    true
  )
end

return M
