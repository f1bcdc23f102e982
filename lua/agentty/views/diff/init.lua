--- The changes of a session, as a patch that fugitive understands too.
local Patch = require('agentty.views.diff.patch')
local decorate = require('agentty.views.diff.decorate')
local format = require('agentty.ui.format')
local notify = require('agentty.ui.notify')
local paint = require('agentty.ui.paint')
local scopes = require('agentty.views.diff.scope')
local slices = require('agentty.ui.slices')
local state = require('agentty.host.state')
local views = require('agentty.ui.router')

local M = {}

---@class agentty.DiffView: agentty.View
---@field scope agentty.Scope
---@field diff? table the latest result of `session.diff`
---@field patch? agentty.Patch set while the buffer holds all of it
---@field folding table<integer, table> the latest folding job of each window
---@field refetch? fun()
---@field positions? table<integer, table> where each window was before the buffer began to be refilled
---@field switching? boolean it is being left for another diff of the same session

local function draw_heading(view)
  local session, diff = state.sessions[view.session], view.diff
  if not session then
    return
  end
  local details = { { { scopes.label(session, view.scope) } } }
  if diff and #diff.files > 0 then
    vim.list_extend(details, { { { format.plural(#diff.files, 'file') } }, format.totals(diff) })
  end
  details[#details + 1] = diff and diff.cut and { { 'cut: too large', 'AgenttyWarning' } } or nil
  details[#details + 1] = session.comments > 0 and { { format.plural(session.comments, 'comment') } } or nil
  require('agentty.ui.layout').heading(view, view.scope.against and session.model or session.title, details)
end

--- Where each window is, in terms that outlast a change of the patch.
local function positions_in(view)
  local positions = {}
  for _, win in ipairs(view.patch and view:windows() or {}) do
    vim.api.nvim_win_call(win, function()
      local saved = vim.fn.winsaveview()
      local place, section = view.patch:place(saved.lnum), view.patch:section_at(saved.lnum)
      positions[win] = { saved = saved, place = place, section = section, closed = decorate.closed_folds(view.patch) }
    end)
  end
  return positions
end

local function restore(patch, position)
  local saved, place = position.saved, position.place
  local section = place and patch:section_of(place.file.path)
  local row = saved.lnum
  if section and place.kind == 'header' then
    row = math.min(section.first + row - position.section.first, section.last)
  elseif section then
    local side = place.kind == 'removed' and 'old' or 'new'
    row = patch:row_of(place.file.path, side, place[side])
  end
  vim.fn.winrestview(
    vim.tbl_extend('force', saved, { lnum = row, topline = math.max(saved.topline + row - saved.lnum, 1) })
  )
end

local function on_filled(view, patch, diff)
  view.patch = patch
  for _, win in ipairs(view:windows()) do
    local position = view.positions[win]
    if position then
      vim.api.nvim_win_call(win, function()
        restore(patch, position)
      end)
    end
    decorate.fold(view, win, position and position.closed or {})
  end
  view.positions = nil
  require('agentty.views.comments').show_in(view.buf)
  slices.run(function()
    return view:alive() and view.patch == patch
  end, function(pause)
    decorate.conceal(view.buf, patch, diff.from, pause)
  end)
end

local function say(view, message, highlight)
  view.patch, view.positions = nil, nil
  view:say(message, highlight)
  require('agentty.views.comments').show_in(view.buf)
end

local function show_diff(view, diff)
  local unchanged = view.diff and view.diff.patch == diff.patch
  view.diff = diff
  vim.b[view.buf].git_dir = diff.git_dir
  draw_heading(view)
  if unchanged then
    return
  elseif diff.patch == '' then
    return say(view, scopes.when_empty(state.sessions[view.session], view.scope))
  end
  slices.run(function()
    return view:alive() and view.diff ~= nil and view.diff.patch == diff.patch
  end, function(pause)
    local patch = Patch.parse(diff, pause)
    view.positions, view.patch = view.positions or positions_in(view), nil
    vim.bo[view.buf].syntax = ''
    view:fill(patch.lines, function()
      on_filled(view, patch, diff)
    end)
    paint.highlight_with(view.buf, decorate.painter(patch))
  end)
end

--- What is unseen is a snapshot: fetching it marks it seen, so a second fetch would empty the view.
local function refresh(view)
  if view.refetch and not view.scope.unseen and state.connected then
    view.refetch()
  end
end

--- The whole diff counts as seen when the user leaves it, so that `gl` there still has something to show.
local function mark_seen(view)
  local session = state.sessions[view.session]
  local is_current = view.patch and not view.missed and not view.switching and next(view.scope) == nil
  if is_current and state.connected and session and session.has_worktree then
    require('agentty.host').request(
      'session.diff',
      { id = session.id, unseen = true, mark_seen = true },
      function() end
    )
  end
  view.switching = nil
end

---@param view agentty.DiffView
local function load(view)
  local id, rest = view.path:match('^([^/]*)(.*)$')
  local scope = scopes.parse(rest)
  view.session, view.scope, view.folding = id, scope or {}, {}
  local function fail(message)
    view.diff = nil
    say(view, message, 'AgenttyError')
  end
  if not scope then
    return fail(('There is no diff "%s". See :help agentty-diff.'):format(view.path))
  end
  local params = { id = id, mark_seen = scope.unseen, fugitive = vim.g.loaded_fugitive and true or nil }
  require('agentty.actions.target').session(id, function()
    view.refetch = require('agentty.ui.refetch')(
      view,
      'session.diff',
      vim.tbl_extend('error', params, scope),
      function(diff)
        show_diff(view, diff)
      end,
      fail
    )
    view.refetch()
  end, function(message)
    return view:alive() and fail(message)
  end)

  local group = vim.api.nvim_create_augroup('agentty.views.diff', { clear = false })
  vim.api.nvim_clear_autocmds({ group = group, buffer = view.buf })
  for event, handler in pairs({ BufEnter = refresh, BufWinLeave = mark_seen }) do
    vim.api.nvim_create_autocmd(event, {
      group = group,
      buffer = view.buf,
      callback = function()
        -- The first BufEnter comes with the load, which has fetched already.
        if view.diff then
          handler(view)
        end
      end,
    })
  end
end

local function files_may_differ(session, previous)
  return not previous
    or vim.iter({ 'added', 'removed', 'status', 'pending', 'turns', 'has_worktree' }):any(function(field)
      return session[field] ~= previous[field]
    end)
end

local function update(view, change)
  for _, id in ipairs({ view.session, view.scope.against }) do
    if
      change.sessions[id] and (not state.sessions[id] or files_may_differ(state.sessions[id], change.previous[id]))
    then
      refresh(view)
    end
  end
  if change.sessions[view.session] then
    draw_heading(view)
  end
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'git',
  keys = require('agentty.views.diff.keys'),
  window = {
    foldmethod = 'manual',
    foldenable = true,
    foldtext = "v:lua.require'agentty.views.diff.decorate'.foldtext()",
    conceallevel = 2,
    concealcursor = 'nc',
  },
  load = load,
  update = update,
  resize = draw_heading,
  shown = function(view, win)
    if view.patch then
      decorate.fold(view, win, decorate.closed_folds(view.patch))
    end
  end,
}

---@param id string
---@param scope agentty.Scope
---@param opts? agentty.Options
function M.show(id, scope, opts)
  local current, buf = views.get(), views.buffer('diff', scopes.path(id, scope))
  local earlier, split_for = views.get(buf), vim.w.agentty_split
  local is_switch = current and current.name == 'diff' and current.session == id
  if is_switch then
    current.switching = true
  end
  require('agentty.ui.window').show(buf, opts)
  if is_switch then
    current.switching = nil
    if split_for == current.buf then
      vim.w.agentty_split = buf
    end
    -- gq leaves the diff, instead of walking back through each turn that was shown.
    vim.b[current.buf].agentty_closed = current.buf ~= buf or nil
  end
  if earlier and earlier.refetch and (scope.unseen or not earlier.diff) then
    earlier.refetch()
  end
end

---@param id string
---@param opts? agentty.Options `args` is "turn N", "turn" for the last one, or "unseen"
function M.open(id, opts)
  local args = opts and opts.args
  local scope = args == 'turn' and { turn = math.max(state.sessions[id].turns, 1) } or scopes.parse(args)
  if not scope then
    return notify.error((':Agentty diff takes a session id, "turn N" or "unseen", not "%s".'):format(args))
  end
  M.show(id, scope, opts)
end

---@param id string
---@param opts? agentty.Options
function M.open_unseen(id, opts)
  M.show(id, { unseen = true }, opts)
end

return M
