--- The output of a session's app, live while it runs.
local command_output = require('agentty.views.command_output')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local HIGHLIGHTS = { running = 'AgenttySuccess', failed = 'AgenttyError' }

local function draw_heading(view)
  local session = state.sessions[view.session]
  if not session then
    return
  end
  local run_state = session.run and session.run.state or 'not started'
  local hint = run_state == 'running' and { 'stop_app', 'stop' } or { 'run', 'run' }
  require('agentty.ui.layout').heading(view, 'App: ' .. session.title, {
    { { run_state, HIGHLIGHTS[run_state] or 'AgenttyMuted' } },
    { { 'port ' .. (session.port or 'unset') } },
    { { require('agentty.ui.keys').hints(view.keys, { hint }), 'AgenttyMuted' } },
  })
end

local function stop(id)
  host.call('session.run', { id = id, stop = true })
end

local function browse(view)
  local _, problem = vim.ui.open(('http://localhost:%d'):format(state.sessions[view.session].port))
  return problem and notify.error('Cannot open a browser: ' .. problem)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-run',
  window = { wrap = true },
  keys = command_output.keys({
    {
      'x',
      'stop_app',
      desc = 'Stop the app',
      run = function(view)
        stop(view.session)
      end,
    },
    { '=', 'run' },
    { 'gx', 'browse_app', desc = 'Open its port in the browser', run = browse },
  }),
  load = function(view)
    view.session = view.path
    view.refetch = require('agentty.ui.refetch')(view, 'session.run_output', { id = view.path }, function(output)
      draw_heading(view)
      command_output.draw(view, output)
    end)
    require('agentty.actions.target').session(view.session, view.refetch)
  end,
  update = function(view, change)
    local session, previous = state.sessions[view.session], change.previous[view.session]
    local is_same = session and previous and vim.deep_equal(session.run, previous.run)
    return change.sessions[view.session] and state.connected and not is_same and view.refetch()
  end,
  resize = draw_heading,
}

--- Starts the app, unless it is running, and shows its output.
---@param id string
---@param opts agentty.Options `args` is "stop" or "output"
function M.run(id, opts)
  local still_here = require('agentty.ui.window').still_here()
  local function open()
    return still_here() and require('agentty.ui.router').open('run', id, opts)
  end
  if opts.args == 'stop' then
    stop(id)
  elseif opts.args == 'output' then
    open()
  elseif opts.args then
    notify.error((':Agentty run takes a session id, "stop" or "output", not "%s".'):format(opts.args))
  else
    host.call('session.run', { id = id }, open)
  end
end

return M
