--- The entrants of a race, side by side.
local format = require('agentty.ui.format')
local layout = require('agentty.ui.layout')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local SUMMARY_LINES = 3
local COLUMNS = {
  { '  Status' },
  { 'Model', shrinks = true },
  { 'Diff', align = 'right' },
  { 'Check' },
  { 'Time', align = 'right' },
  { 'Tokens', align = 'right' },
  { 'Cost', align = 'right' },
}

local function entrants(view)
  local found = {}
  for _, id in ipairs(view.ids or {}) do
    found[#found + 1] = state.sessions[id]
  end
  return found
end

local function check_cell(check)
  if not check then
    return { { '–', 'AgenttyMuted' } }
  end
  local sign, highlight = format.outcome(check.state)
  return { { sign .. ' ' .. (check.stale and 'stale' or check.state), check.stale and 'AgenttyMuted' or highlight } }
end

local function record(session)
  local status = format.status(session)
  return {
    { { (status.icon or format.spinner()) .. ' ' .. status.label, status.highlight } },
    { { session.model, 'AgenttyModel' } },
    format.totals(session),
    check_cell(session.check),
    { { format.worked(session) } },
    { { format.count(session.tokens.input + session.tokens.output) } },
    { { session.cost and format.cost(session.cost) or '–' } },
  }
end

local function note(session, width)
  local summary = session.summary or {}
  local content = session.pending > 0 and session.activity
    or summary.session ~= '' and summary.session
    or summary.turn
    or ''
  local lines = vim.tbl_filter(function(line)
    return line ~= ''
  end, layout.wrap(content:sub(1, 2000), width - 2))
  local most = session.pending > 0 and 1 or SUMMARY_LINES
  lines[most] = lines[most + 1] and lines[most] .. ' …' or lines[most]
  return vim.list_slice(lines, 1, most)
end

local function draw(view)
  local sessions = entrants(view)
  if #sessions == 0 then
    return view.ids and view:say('This race has no sessions left.')
  end
  local table_rows = layout.table(COLUMNS, vim.tbl_map(record, sessions), view:width())
  local rows, owners, first_rows = { table_rows[1] }, {}, {}
  local function add(row, session)
    rows[#rows + 1] = row
    owners[#rows] = session.id
  end
  for index, session in ipairs(sessions) do
    add(table_rows[index + 1], session)
    first_rows[session.id] = #rows
    for _, line in ipairs(note(session, view:width() - 4)) do
      add({ { '   ' .. line, session.pending > 0 and 'AgenttyMuted' or nil } }, session)
    end
    add({}, session)
  end
  local hints =
    { { 'diff', 'diff' }, { 'versus', 'diff against another' }, { 'check_all', 'check all' }, { 'keep', 'keep' } }
  rows[#rows + 1] = { { ' ' .. require('agentty.ui.keys').hints(view.keys, hints), 'AgenttyMuted' } }

  local was_on = {}
  for _, win in ipairs(view:windows()) do
    was_on[win] = not view.owners and (first_rows[view.wanted] and view.wanted or sessions[1].id)
      or view.owners[vim.api.nvim_win_get_cursor(win)[1]]
  end
  view:render(rows)
  view.owners, view.first_rows, view.project = owners, first_rows, sessions[1].project
  for win, id in pairs(was_on) do
    if first_rows[id] and owners[vim.api.nvim_win_get_cursor(win)[1]] ~= id then
      vim.api.nvim_win_set_cursor(win, { first_rows[id], 0 })
    end
  end
  layout.heading(view, sessions[1].title, { { { 'race of ' .. #sessions } } })
end

local function session_at_cursor(view)
  return view.owners and (view.owners[vim.fn.line('.')] or view.owners[2])
end

local function versus(view)
  local id = session_at_cursor(view)
  local others = vim.tbl_filter(function(session)
    return session.id ~= id
  end, entrants(view))
  local function show(other)
    return other and require('agentty.views.diff').show(id, { against = other.id })
  end
  if #others <= 1 then
    return show(others[1])
  end
  vim.ui.select(others, {
    prompt = 'Against which entrant?',
    kind = 'agentty.session',
    format_item = function(session)
      return session.model
    end,
  }, show)
end

local function check_all(view)
  local ready = vim.tbl_filter(function(session)
    return state.allows(session, 'check')
  end, entrants(view))
  local function check(index)
    -- One after another, so that a missing check command is reported once.
    return ready[index]
      and view:request('session.check', { id = ready[index].id }, function()
        check(index + 1)
      end)
  end
  if #ready == 0 then
    notify.warn('No entrant can be checked now.')
  end
  check(1)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-race',
  window = { cursorline = true },
  keys = {
    { '<CR>', 'open' },
    { 'd', 'diff' },
    { '&', 'versus', desc = 'Diff against another entrant', run = versus },
    { '+', 'keep' },
    { '=', 'check' },
    { 'g=', 'check_all', desc = 'Check every entrant', run = check_all },
    { 'r', 'reply' },
    { 'a', 'answer' },
    { 'x', 'stop' },
    { 'R', 'review' },
    { 'J', 'merge' },
    { 'X', 'cancel' },
    { '.', 'menu' },
    { '-', 'list' },
  },
  load = function(view)
    view.refetch = require('agentty.ui.refetch')(view, 'race.list', { race = view.path }, function(sessions)
      state.remember(sessions)
      view.ids = vim.tbl_map(function(session)
        return session.id
      end, sessions)
      draw(view)
      require('agentty.ui.router').animate()
    end)
    view.refetch()
  end,
  update = function(view, change)
    if change.all and state.connected then
      return view.refetch()
    end
    draw(view)
  end,
  tick = function(view)
    local moving = vim.iter(entrants(view)):any(function(session)
      return not format.status(session).icon or session.working_since ~= nil
    end)
    if moving then
      draw(view)
    end
    return moving
  end,
  resize = draw,
  session_at_cursor = session_at_cursor,
}

--- Opens the race that a session is in, with the cursor on it.
---@param id string
---@param opts agentty.Options
function M.open(id, opts)
  local race = state.sessions[id].race
  if not race then
    return notify.warn('This session is not part of a race. :Agentty race starts one.')
  end
  local view = require('agentty.ui.router').open('race', race, opts)
  view.wanted = id
  if view.first_rows and view.first_rows[id] then
    vim.api.nvim_win_set_cursor(0, { view.first_rows[id], 0 })
  end
end

return M
