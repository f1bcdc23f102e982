--- A fold for each file of a diff. They are manual, as 'foldexpr' would visit every line at each change.
local format = require('agentty.ui.format')
local text = require('agentty.ui.text')

local M = {}

local FILES_AT_ONCE = 200

--- Whether each file's fold is closed in a window, or is about to be. Files with no fold there are left out.
---@param view agentty.DiffView
---@param win integer
---@return table<string, boolean>
function M.read(view, win)
  local closed, sections = vim.deepcopy(view.folding[win] or {}), view.patch.sections
  local rows = vim.tbl_map(function(section)
    return section.first
  end, sections)
  local states = vim.api.nvim_win_call(win, function()
    return vim.fn.map(rows, 'foldlevel(v:val) ? foldclosed(v:val) : 0')
  end)
  for index, section in ipairs(sections) do
    if states[index] ~= 0 then
      closed[section.file.path] = states[index] > 0
    end
  end
  return closed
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

--- By default, a file is folded if there is no need to read it.
local function command_for(section, is_closed)
  if is_closed == nil then
    is_closed = section.file.viewed or section.file.generated
  end
  return ('%d,%dfold%s'):format(section.first, section.last, is_closed and '' or ('|%dfoldopen'):format(section.first))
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
      and vim.wo[win].foldmethod == 'manual'
  end, function(pause)
    local commands = { 'normal! zE' }
    for index, section in ipairs(patch.sections) do
      commands[#commands + 1] = command_for(section, closed[section.file.path])
      if #commands == FILES_AT_ONCE or index == #patch.sections then
        vim.fn.win_execute(win, commands)
        commands = {}
        pause()
      end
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
