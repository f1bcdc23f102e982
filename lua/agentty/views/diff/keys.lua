--- The keys of the diff. Where fugitive has a key for the same thing, it is that key.
local jump = require('agentty.views.diff.jump')
local state = require('agentty.host.state')

local MOTION = { 'n', 'x', 'o' }

local function opener(mods)
  return function(view)
    jump.open(view, mods and mods())
  end
end

local function hunks(patch)
  return patch.hunks
end

local function files(patch)
  return vim.tbl_map(function(section)
    return section.first
  end, patch.sections)
end

local function motion(rows_of, step)
  return function(view)
    local rows, row, count = view.patch and rows_of(view.patch) or {}, vim.fn.line('.'), vim.v.count1
    local from = row
    for index = step == 1 and 1 or #rows, step == 1 and #rows or 1, step do
      if count > 0 and (rows[index] - row) * step > 0 then
        row, count = rows[index], count - 1
      end
    end
    if row ~= from then
      vim.cmd("normal! m'")
      vim.api.nvim_win_set_cursor(0, { row, 0 })
      vim.cmd(rows_of == hunks and 'normal! zv' or 'normal! zt')
    end
  end
end

local function show(view, scope)
  require('agentty.views.diff').show(view.session, scope)
end

local function turn(step)
  return function(view)
    local turns = state.sessions[view.session].turns
    local wanted = (view.scope.turn or (step == 1 and 0 or turns + 1)) + step * vim.v.count1
    show(view, { turn = wanted >= 1 and wanted <= turns and wanted or nil })
  end
end

local function comment(bang)
  return function()
    local range = vim.fn.mode() ~= 'n' and require('agentty.ui.lines').selected() or nil
    require('agentty.views.comments').add(require('agentty.actions.target').here(), { range = range, bang = bang })
  end
end

local function revert()
  local range = vim.fn.mode() ~= 'n' and require('agentty.ui.lines').selected() or nil
  require('agentty.actions').run('revert', { range = range })
end

local function undo(view)
  require('agentty.actions.review.revert').undo_or_rewind(view)
end

--- The fold changes at once, and the cursor goes on to the next file that is left to read.
local function toggle_viewed(view)
  local section = view.patch and view.patch:section_at(vim.fn.line('.'))
  if not section then
    return
  end
  local file = section.file
  file.viewed = not file.viewed or nil
  vim.cmd(('silent! %dfold%s'):format(section.first, file.viewed and 'close' or 'open'))
  local unread = vim.iter(view.patch.sections):find(function(other)
    return other.first >= section.first and not other.file.viewed
  end)
  vim.api.nvim_win_set_cursor(0, { (unread or section).first, 0 })
  local params = { id = view.session, paths = { file.path }, revision = file.viewed and view.shown.to or nil }
  view:request('session.mark_viewed', params, view.refetch)
end

---@type agentty.Key[]
return vim.list_extend(require('agentty.ui.keys').openers('Open the file here', opener), {
  { 'dd', 'side_by_side', desc = 'Compare side by side', run = jump.side_by_side },
  { 'dv', 'side_by_side', desc = 'Compare side by side', run = jump.side_by_side },
  { 'Q', 'quickfix', desc = 'Files to the quickfix list', run = jump.quickfix },
  { ']c', 'next_hunk', desc = 'Next hunk', run = motion(hunks, 1), mode = MOTION },
  { '[c', 'previous_hunk', desc = 'Previous hunk', run = motion(hunks, -1), mode = MOTION },
  { ']]', 'next_file', desc = 'Next file', run = motion(files, 1), mode = MOTION },
  { '[[', 'previous_file', desc = 'Previous file', run = motion(files, -1), mode = MOTION },
  { ']t', 'next_turn', desc = "The next turn's changes", run = turn(1) },
  { '[t', 'previous_turn', desc = "The previous turn's changes", run = turn(-1) },
  {
    'gl',
    'unseen',
    desc = 'Since your last look, or all',
    run = function(view)
      show(view, { unseen = not view.scope.unseen or nil })
    end,
  },
  {
    'gs',
    'scope',
    desc = 'Choose which changes',
    run = function(view)
      require('agentty.views.diff.scope').choose(view.session, function(scope)
        show(view, scope)
      end)
    end,
  },
  { 'c', 'comment', desc = 'Add or edit a comment', run = comment(false), mode = { 'n', 'x' } },
  { 'dc', 'remove_comment', desc = 'Remove the comment', run = comment(true) },
  { 's', 'viewed', desc = 'Mark the file viewed, or not', run = toggle_viewed },
  { 'X', 'revert', desc = 'Revert the hunk, lines or file', run = revert, mode = { 'n', 'x' } },
  { 'u', 'undo', desc = 'Undo a revert, else rewind', run = undo },
  { 'ga', 'admit' },
  { 'S', 'send_comments' },
  { 'r', 'reply' },
  { 'R', 'review' },
  { '>', 'send_review' },
  { '=', 'check' },
  { 'J', 'merge' },
  { 'gJ', 'edit_merge' },
  { 'P', 'publish' },
  { '!', 'worktree' },
  { '.', 'menu' },
  { '-', 'list' },
})
