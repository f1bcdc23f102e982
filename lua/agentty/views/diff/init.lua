--- The changes of a session, as a patch that fugitive understands too.
local Patch = require('agentty.views.diff.patch')
local content = require('agentty.views.diff.content')
local folds = require('agentty.views.diff.folds')
local format = require('agentty.ui.format')
local notify = require('agentty.ui.notify')
local scopes = require('agentty.views.diff.scope')
local slices = require('agentty.ui.slices')
local state = require('agentty.host.state')
local views = require('agentty.ui.router')
local watch = require('agentty.views.diff.watch')

local M = {}

---@class agentty.DiffView: agentty.View
---@field scope agentty.Scope
---@field diff? table the latest result of `session.diff`
---@field shown? table the result that the buffer last held all of
---@field ticket? table stands for the result that is being drawn
---@field preamble agentty.Row[] the rows above the patch
---@field drawn? agentty.Patch what the highlights come from
---@field patch? agentty.Patch set while the buffer holds all of it
---@field folding table<integer, table<string, boolean>> by window, while its folds are being made
---@field refetch? fun()
---@field positions? table<integer, table> where each window was before the buffer began to be refilled
---@field is_waiting? boolean for a selection to end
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
  local viewed = #vim.tbl_filter(function(file)
    return file.viewed
  end, diff and diff.files or {})
  details[#details + 1] = viewed > 0 and { { viewed .. ' viewed' } } or nil
  details[#details + 1] = diff and diff.cut and { { 'cut: too large', 'AgenttyWarning' } } or nil
  details[#details + 1] = session.comments > 0 and { { format.plural(session.comments, 'comment') } } or nil
  require('agentty.ui.layout').heading(view, view.scope.against and session.model or session.title, details)
end

local function say(view, rows)
  view.patch, view.drawn, view.positions, view.folding = nil, nil, nil, {}
  for _, win in ipairs(view:windows()) do
    vim.fn.win_execute(win, 'silent! normal! zE')
  end
  view:render(rows)
  require('agentty.views.comments').show_in(view.buf)
end

local function preamble_of(view, diff)
  local rows = require('agentty.ui.held').rows(not view.scope.against and diff.held or nil, view.keys.admit)
  rows[#rows + 1] = #rows > 0 and {} or nil
  return rows
end

local function looks_the_same(a, b)
  return a and a.patch == b.patch and vim.deep_equal(a.held, b.held) and vim.deep_equal(a.files, b.files)
end

--- Lines must not move under a selection, so a newer diff is fetched once that has ended.
local function waits_for_selection(view)
  local is_selecting = view.buf == vim.api.nvim_get_current_buf() and vim.fn.mode():find('^[vV\22]') ~= nil
  if is_selecting and view.patch and not view.is_waiting then
    view.is_waiting = true
    vim.api.nvim_create_autocmd('ModeChanged', {
      once = true,
      callback = function()
        view.is_waiting = nil
        return view:alive() and view.refetch() or nil
      end,
    })
  end
  return view.is_waiting
end

local function show_diff(view, diff)
  if waits_for_selection(view) then
    return
  end
  local is_same = looks_the_same(view.diff, diff)
  view.diff, view.ticket = diff, is_same and view.ticket or {}
  vim.b[view.buf].git_dir = diff.git_dir
  draw_heading(view)
  if is_same then
    view.shown = view.shown and view.shown.patch == diff.patch and diff or view.shown
    return
  end
  local ticket, preamble = view.ticket, preamble_of(view, diff)
  if diff.patch == '' then
    view.shown, view.preamble = diff, preamble
    local message = scopes.when_empty(state.sessions[view.session], view.scope)
    return say(view, vim.list_extend(vim.list_slice(preamble), { { { message, 'AgenttyMuted' } } }))
  end
  vim.bo[view.buf].syntax = ''
  slices.run(function()
    return view:alive() and view.ticket == ticket
  end, function(pause)
    content.show(view, Patch.parse(diff, pause, preamble), pause, function()
      view.shown, view.preamble = view.ticket == ticket and view.diff or diff, preamble
      require('agentty.views.comments').show_in(view.buf)
    end)
  end)
end

local function refresh(view)
  if view.refetch and state.connected then
    view.refetch()
  end
end

--- A diff counts as seen when the user leaves it, so that `gl` there still has something to show.
local function mark_seen(view)
  local session = state.sessions[view.session]
  local is_read = view.scope.unseen or (next(view.scope) == nil and not view.switching)
  local is_current = view.patch and not view.missed and is_read
  if is_current and state.connected and session and session.has_worktree then
    require('agentty.host').request(
      'session.diff',
      { id = session.id, unseen = true, mark_seen = true },
      function() end
    )
  end
  view.switching = nil
  watch.sync()
end

---@param view agentty.DiffView
local function load(view)
  local id, rest = view.path:match('^([^/]*)(.*)$')
  local scope = scopes.parse(rest)
  view.session, view.scope, view.folding, view.preamble = id, scope or {}, {}, {}
  local function fail(message)
    view.diff, view.shown, view.ticket, view.preamble = nil, nil, nil, {}
    say(
      view,
      vim.tbl_map(function(line)
        return { { line, 'AgenttyError' } }
      end, require('agentty.ui.text').lines(message))
    )
    watch.sync()
  end
  if not scope then
    return fail(('There is no diff "%s". See :help agentty-diff.'):format(view.path))
  end
  local params = { id = id, marks = true, fugitive = vim.g.loaded_fugitive and true or nil }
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
    watch.sync()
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
    or vim
      .iter({ 'added', 'removed', 'status', 'pending', 'turns', 'has_worktree', 'held', 'base' })
      :any(function(field)
        return not vim.deep_equal(session[field], previous[field])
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
    watch.sync()
  end
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'git',
  keys = require('agentty.views.diff.keys'),
  window = {
    foldmethod = 'manual',
    foldenable = true,
    foldtext = "v:lua.require'agentty.views.diff.folds'.text()",
    conceallevel = 2,
    concealcursor = 'nc',
  },
  load = load,
  update = update,
  resize = draw_heading,
  shown = function(view, win)
    if view.patch then
      folds.renew(view, win, folds.read(view, win))
    end
    watch.sync()
  end,
  unload = watch.sync,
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
  if earlier and earlier.refetch and not earlier.diff then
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

--- The work that the user has before them: that of a diff in sight, else what the session's totals stand for.
---@param id string
---@return string? tree
function M.shown_tree(id)
  for _, view in ipairs(vim.list_extend({ views.get() }, vim.tbl_keys(views.visible()))) do
    if view.name == 'diff' and view.session == id and view.shown then
      return view.shown.tree
    end
  end
  return state.sessions[id].tree
end

---@param id string
---@param opts? agentty.Options
function M.open_unseen(id, opts)
  M.show(id, { unseen = true }, opts)
end

return M
