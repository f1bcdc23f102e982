--- How a diff looks: colours and a fold for each file. The text itself stays as git wrote it, for fugitive.
local format = require('agentty.ui.format')
local slices = require('agentty.ui.slices')
local text = require('agentty.ui.text')

local M = {}

local namespace = vim.api.nvim_create_namespace('agentty.diff')
local GROUPS = { added = 'AgenttyAdded', removed = 'AgenttyRemoved' }
local LONGEST_PAIRED_RUN = 12

local function run_length(kinds, row, step, kind)
  local length = 0
  while length <= LONGEST_PAIRED_RUN and kinds[row + length * step] == kind do
    length = length + 1
  end
  return length
end

--- When some lines were replaced by as many, the row that took this one's place, or whose place it took.
local function partner_of(patch, row)
  local kinds, step = patch.kinds, patch.kinds[row] == 'removed' and 1 or -1
  local ahead, behind = run_length(kinds, row, step, kinds[row]), run_length(kinds, row, -step, kinds[row])
  local length = ahead + behind - 1
  local other = run_length(kinds, row + ahead * step, step, step == 1 and 'added' or 'removed')
  return length <= LONGEST_PAIRED_RUN and other == length and row + length * step or nil
end

local function is_word(line, at)
  return line:find('^[%w_\128-\255]', at) ~= nil
end

--- Stresses the words between the start and the end that two lines share.
local function stressed(line, other, group)
  local shortest, head, tail = math.min(#line, #other), 1, 0
  while head < shortest and line:byte(head + 1) == other:byte(head + 1) do
    head = head + 1
  end
  while head + tail < shortest and line:byte(-tail - 1) == other:byte(-tail - 1) do
    tail = tail + 1
  end
  while head > 1 and is_word(line, head) and (is_word(line, head + 1) or is_word(other, head + 1)) do
    head = head - 1
  end
  while tail > 0 and is_word(line, -tail) and (is_word(line, -tail - 1) or is_word(other, -tail - 1)) do
    tail = tail - 1
  end
  if tail == 0 and not line:sub(2, head):find('%S') then
    return group
  end
  local last = #line - tail
  return { { line:sub(1, head), group }, { line:sub(head + 1, last), group .. 'Text' }, { line:sub(last + 1), group } }
end

--- Highlights come from the index, not from syntax rules: those lose their place in a long hunk.
---@param patch agentty.Patch
---@return fun(row: integer): agentty.Row|string|nil
function M.painter(patch)
  return function(row)
    local kind, line = patch.kinds[row], patch.lines[row]
    if kind == 'header' then
      local hunk = line:match('^@@.-@@')
      return hunk and { { hunk, 'AgenttyHunk' } } or line:find('^diff ') and 'AgenttyTitle' or 'AgenttyMuted'
    end
    local partner = GROUPS[kind] and not patch.continued[row] and partner_of(patch, row)
    return partner and stressed(line, patch.lines[partner], GROUPS[kind]) or GROUPS[kind]
  end
end

--- Hides the revision in fugitive's `o/<revision>:path`, which would fill half of the screen.
---@param buf integer
---@param patch agentty.Patch
---@param revision string
---@param pause fun()
function M.conceal(buf, patch, revision, pause)
  vim.api.nvim_buf_clear_namespace(buf, namespace, 0, -1)
  for _, section in ipairs(patch.sections) do
    local row = section.first
    while row <= section.last and patch.kinds[row] == 'header' do
      local first, last = patch.lines[row]:find(revision .. ':', 1, true)
      if first then
        vim.api.nvim_buf_set_extmark(buf, namespace, row - 1, first - 1, { end_col = last, conceal = '' })
      end
      row = row + 1
    end
    pause()
  end
end

--- The paths whose folds are closed in the current window.
---@param patch agentty.Patch
---@return table<string, true>
function M.closed_folds(patch)
  local closed = {}
  for _, section in ipairs(patch.sections) do
    closed[section.file.path] = vim.fn.foldclosed(section.first) ~= -1 or nil
  end
  return closed
end

--- Folds are manual, as 'foldexpr' would visit every line whenever the buffer enters a window.
---@param view agentty.DiffView
---@param win integer
---@param closed table<string, true>
function M.fold(view, win, closed)
  local patch, job = view.patch, {}
  view.folding[win] = job
  local function wanted()
    return view.patch == patch
      and view.folding[win] == job
      and vim.api.nvim_win_is_valid(win)
      and vim.api.nvim_win_get_buf(win) == view.buf
      and vim.wo[win].foldmethod == 'manual'
  end
  slices.run(wanted, function(pause)
    vim.fn.win_execute(win, 'normal! zE')
    for _, section in ipairs(patch.sections) do
      local opening = closed[section.file.path] and '' or ('|%dfoldopen'):format(section.first)
      vim.fn.win_execute(win, ('%d,%dfold%s'):format(section.first, section.last, opening))
      pause()
    end
  end)
end

--- "M src/cart.ts  +3 −1"
---@return agentty.Row
function M.foldtext()
  local view = require('agentty.ui.router').get() --[[@as agentty.DiffView?]]
  local section = view and view.patch and view.patch:section_at(vim.v.foldstart)
  if not section then
    return { { '…', 'Folded' } }
  end
  local file = section.file
  local name = file.old_path and file.old_path ~= file.path and file.old_path .. ' → ' .. file.path or file.path
  local row =
    { { file.status .. ' ', 'AgenttyHunk' }, { text.truncate(name, view:width() - 18) .. '  ', 'AgenttyPath' } }
  vim.list_extend(row, file.binary and { { 'binary', 'AgenttyMuted' } } or format.totals(file))
  return vim.tbl_map(function(chunk)
    return { chunk[1], chunk[2] or 'Folded' }
  end, vim.list_extend(row, { { ' ' } }))
end

return M
