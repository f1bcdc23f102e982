--- A fold for each file of a diff. They are manual, as 'foldexpr' would visit every line at each change.
local format = require('agentty.ui.format')
local text = require('agentty.ui.text')

local M = {}

local function in_window(win, command)
  if vim.wo[win].foldmethod == 'manual' then
    vim.fn.win_execute(win, command)
  end
end

--- Whether each file's fold is closed in a window, or is about to be. Files with no fold there are left out.
---@param view agentty.DiffView
---@param win integer
---@param sections agentty.PatchSection[]
---@return table<string, boolean>
function M.read(view, win, sections)
  local closed = {}
  vim.api.nvim_win_call(win, function()
    for _, section in ipairs(sections) do
      if vim.fn.foldlevel(section.first) > 0 then
        closed[section.file.path] = vim.fn.foldclosed(section.first) ~= -1
      end
    end
  end)
  return vim.tbl_extend('keep', closed, view.folding[win] or {})
end

--- A file folds when it is marked as viewed, and opens when that ends. Otherwise its fold stays as the user has it.
---@param closed table<string, boolean> is brought up to date
---@param old agentty.Patch
---@param new agentty.Patch
function M.follow_marks(closed, old, new)
  for path in pairs(closed) do
    local before, after = old:section_of(path), new:section_of(path)
    if before and after and before.file.viewed ~= after.file.viewed then
      closed[path] = after.file.viewed == true
    end
  end
  return closed
end

---@param win integer
---@param section agentty.PatchSection
---@param is_closed? boolean by default, whether there is no need to read it
function M.add(win, section, is_closed)
  if is_closed == nil then
    is_closed = section.file.viewed or section.file.generated
  end
  local opening = is_closed and '' or ('|%dfoldopen'):format(section.first)
  in_window(win, ('%d,%dfold%s'):format(section.first, section.last, opening))
end

---@param win integer
---@param section agentty.PatchSection
function M.remove(win, section)
  in_window(win, ('let w:agentty_view = winsaveview() | silent! keepjumps %d normal! zD'):format(section.first))
  in_window(win, "call winrestview(remove(w:, 'agentty_view'))")
end

--- Makes all of a window's folds anew.
---@param view agentty.DiffView
---@param win integer
---@param closed table<string, boolean>
function M.renew(view, win, closed)
  local patch = view.patch
  view.folding[win] = closed
  require('agentty.ui.slices').run(function()
    return view.patch == patch
      and view.folding[win] == closed
      and vim.api.nvim_win_is_valid(win)
      and vim.api.nvim_win_get_buf(win) == view.buf
  end, function(pause)
    in_window(win, 'normal! zE')
    for _, section in ipairs(patch.sections) do
      M.add(win, section, closed[section.file.path])
      pause()
    end
    view.folding[win] = nil
  end)
end

--- "M src/cart.ts  +3 −1"
---@return agentty.Row
function M.text()
  local view = require('agentty.ui.router').get() --[[@as agentty.DiffView?]]
  local section = view and view.patch and view.patch:section_at(vim.v.foldstart)
  if not section then
    return { { '…', 'Folded' } }
  end
  local file = section.file
  local name = file.old_path and file.old_path ~= file.path and file.old_path .. ' → ' .. file.path or file.path
  local row =
    { { file.status .. ' ', 'AgenttyHunk' }, { text.truncate(name, view:width() - 28) .. '  ', 'AgenttyPath' } }
  vim.list_extend(row, file.binary and { { 'binary', 'AgenttyMuted' } } or format.totals(file))
  row[#row + 1] = file.viewed and { '  ✓ viewed', 'AgenttySuccess' } or file.generated and { '  generated' } or nil
  return vim.tbl_map(function(chunk)
    return { chunk[1], chunk[2] or 'Folded' }
  end, vim.list_extend(row, { { ' ' } }))
end

return M
