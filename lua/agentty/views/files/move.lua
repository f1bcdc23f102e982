--- Puts the checkout's file in the place of a buffer whose worktree was merged, with that buffer's unsaved edits.
local notify = require('agentty.ui.notify')

local function lines_of(buf)
  return vim.api.nvim_buf_get_lines(buf, 0, -1, true)
end

--- The checkout's file may have changes from the base, which the unsaved buffer must not take back.
---@return string[]? lines, boolean? has_conflicts
local function merged(ours, saved, edited)
  if vim.deep_equal(ours, saved) then
    return edited
  end
  local files = vim.tbl_map(function(lines)
    local file = vim.fn.tempname()
    vim.fn.writefile(lines, file)
    return file
  end, { ours, saved, edited })
  local command = { 'git', 'merge-file', '-p', '-L', 'checkout', '-L', 'saved', '-L', 'unsaved', unpack(files) }
  local result = vim.system(command, { cwd = vim.fs.dirname(files[1]) }):wait(2000)
  vim.tbl_map(os.remove, files)
  if result.signal == 0 and result.code < 124 then
    return vim.split(result.stdout:gsub('\n$', ''), '\n', { plain = true }), result.code > 0
  end
end

local function take_place(win, old, new)
  local saved = vim.api.nvim_win_call(win, vim.fn.winsaveview)
  local code = vim.api.nvim_buf_get_lines(old, saved.lnum - 1, saved.lnum, true)[1]
  local line, is_fixed = require('agentty.ui.lines').nearest(new, saved.lnum, code), vim.wo[win].winfixbuf
  vim.wo[win].winfixbuf = false
  vim.api.nvim_win_set_buf(win, new)
  vim.wo[win].winfixbuf = is_fixed
  saved.lnum, saved.topline = line, math.max(saved.topline + line - saved.lnum, 1)
  vim.api.nvim_win_call(win, function()
    vim.fn.winrestview(saved)
  end)
end

---@param old integer
---@param saved string[] what `old` held when it was last read or written
---@param path string
---@return boolean moved
return function(old, saved, path)
  local is_modified, exists = vim.bo[old].modified, vim.uv.fs_stat(path) ~= nil
  if not (exists or is_modified) then
    return false
  end
  local new = vim.fn.bufadd(path)
  vim.fn.bufload(new)
  require('agentty.views.files.reload').buffer(new)
  vim.bo[new].buflisted = vim.bo[new].buflisted or vim.bo[old].buflisted
  if is_modified then
    local is_blank = not exists and not vim.bo[new].modified
    local lines, has_conflicts = merged(is_blank and saved or lines_of(new), saved, lines_of(old))
    if not lines then
      return false
    end
    vim.api.nvim_buf_set_lines(new, 0, -1, true, lines)
    local outcome = has_conflicts and ', between conflict markers' or ', still unsaved'
    notify.warn(('Your edits are now in %s%s.'):format(vim.fn.fnamemodify(path, ':~:.'), outcome))
  end
  local options = vim.bo[old]
  options.bufhidden = 'hide'
  for _, win in ipairs(vim.fn.win_findbuf(old)) do
    take_place(win, old, new)
  end
  vim.api.nvim_buf_delete(old, { force = true })
  return true
end
