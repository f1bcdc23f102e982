--- Tokens, cost and time, by model and by session.
local format = require('agentty.ui.format')
local layout = require('agentty.ui.layout')
local state = require('agentty.host.state')

local M = {}

local function columns(...)
  return vim.list_extend({ ... }, {
    { 'In', align = 'right' },
    { 'Out', align = 'right' },
    { 'Utility', align = 'right' },
    { 'Cost', align = 'right' },
    { 'Time', align = 'right' },
  })
end

local function record(usage, ...)
  return vim.list_extend({ ... }, {
    { { format.count(usage.tokens.input) } },
    { { format.count(usage.tokens.output) } },
    { { format.count(usage.utility_tokens.input + usage.utility_tokens.output), 'AgenttyMuted' } },
    { { usage.cost and format.cost(usage.cost) or '–' } },
    { { format.duration(usage.worked_ms) } },
  })
end

local function total_of(usages)
  local total = { tokens = { input = 0, output = 0 }, utility_tokens = { input = 0, output = 0 }, worked_ms = 0 }
  for _, usage in ipairs(usages) do
    for _, kind in ipairs({ 'tokens', 'utility_tokens' }) do
      total[kind] = { input = total[kind].input + usage[kind].input, output = total[kind].output + usage[kind].output }
    end
    total.worked_ms = total.worked_ms + usage.worked_ms
    total.cost = usage.cost and (total.cost or 0) + usage.cost or total.cost
  end
  return total
end

local function draw_tables(view, stats, pause)
  local by_model = vim.tbl_map(function(model)
    return record(model, { { model.model, 'AgenttyModel' } })
  end, stats.models)
  table.insert(by_model, record(total_of(stats.models), { { 'Total', 'AgenttyStrong' } }))
  local by_session = vim.tbl_map(function(session)
    pause()
    return record(session, { { session.title } }, { { session.model, 'AgenttyModel' } })
  end, stats.sessions)

  local rows = layout.table(columns({ 'Model', shrinks = true }), by_model, view:width())
  vim.list_extend(rows, {
    { { ' Utility is titles, commit messages and reviews. Not every CLI reports cost.', 'AgenttyMuted' } },
    {},
  })
  local heading_row = #rows + 1
  local session_columns = columns({ 'Session', shrinks = true }, { 'Model', shrinks = true })
  view:render(vim.list_extend(rows, layout.table(session_columns, by_session, view:width(), pause)))
  view.session_at = function(line)
    return (stats.sessions[line - heading_row] or {}).id
  end
end

local function draw(view)
  local stats, job = view.stats, {}
  if not stats then
    return
  end
  view.drawing, view.session_at = job, #stats.sessions > 0 and view.session_at or nil
  layout.heading(
    view,
    vim.fs.basename(view.project),
    { { { 'stats' } }, { { format.plural(#stats.sessions, 'session') } } }
  )
  if #stats.sessions == 0 then
    return view:say(' No sessions yet. :Agentty new starts one.')
  end
  require('agentty.ui.slices').run(function()
    return view:alive() and view.drawing == job
  end, function(pause)
    draw_tables(view, stats, pause)
  end)
end

local function has_news(view, change)
  for id in pairs(change.sessions) do
    local session, previous = state.sessions[id], change.previous[id]
    if not session or session.project == view.project and not (previous and previous.pending == session.pending) then
      return true
    end
  end
  return change.all
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-stats',
  window = { cursorline = true },
  keys = { { '<CR>', 'open' }, { 'd', 'diff' }, { '.', 'menu' }, { '-', 'list' } },
  load = function(view)
    view.project = view.path
    view.refetch = require('agentty.ui.refetch')(view, 'project.stats', { project = view.path }, function(stats)
      view.stats = stats
      draw(view)
    end)
    view.refetch()
  end,
  update = function(view, change)
    return view.stats and state.connected and has_news(view, change) and view.refetch()
  end,
  resize = draw,
  session_at_cursor = function(view)
    return view.session_at and view.session_at(vim.fn.line('.'))
  end,
}

---@param project string
---@param opts agentty.Options
function M.open(project, opts)
  require('agentty.ui.router').open('stats', project, opts)
end

return M
