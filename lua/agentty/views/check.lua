--- The output of a session's check, live while it runs.
local command_output = require('agentty.views.command_output')
local format = require('agentty.ui.format')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local function draw_heading(view)
  local session = state.sessions[view.session]
  if not session then
    return
  end
  local check, details = session.check, {}
  if check then
    local sign, highlight = format.outcome(check.state)
    details[1] = { { sign .. ' ' .. check.state, highlight } }
    details[2] = check.stale and { { 'files have changed since', 'AgenttyWarning' } } or nil
    if check.state == 'running' and view.keys.stop then
      details[2] = { { view.keys.stop .. ' stop', 'AgenttyMuted' } }
    end
  end
  require('agentty.ui.layout').heading(view, 'Check: ' .. session.title, details)
end

local function draw(view, output)
  draw_heading(view)
  if not (state.sessions[view.session] or {}).check then
    return view:say('The check has not run yet.')
  end
  command_output.draw(view, output)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-check',
  window = { wrap = true },
  keys = command_output.keys({ { 'x', 'stop' }, { '=', 'check' }, { 'J', 'merge' } }),
  load = function(view)
    view.session = view.path
    view.refetch = require('agentty.ui.refetch')(view, 'session.check_output', { id = view.path }, function(output)
      draw(view, output)
    end)
    require('agentty.actions.target').session(view.session, view.refetch)
  end,
  update = function(view, change)
    local session, previous = state.sessions[view.session], change.previous[view.session]
    if change.sessions[view.session] and state.connected then
      draw_heading(view)
      if not (session and previous and vim.deep_equal(session.check, previous.check)) then
        view.refetch()
      end
    end
  end,
  resize = draw_heading,
}

--- Runs the check and shows its output. One that is running already, in the merge queue too, is only shown.
---@param id string
---@param opts agentty.Options `args` is "output" to show the last run
function M.run(id, opts)
  local session, still_here = state.sessions[id], require('agentty.ui.window').still_here()
  local function open()
    return still_here() and require('agentty.ui.router').open('check', id, opts)
  end
  if opts.args and opts.args ~= 'output' then
    notify.error((':Agentty check takes a session id or "output", not "%s".'):format(opts.args))
  elseif opts.args or session.check and (session.check.state == 'running' or not state.allows(session, 'check')) then
    open()
  else
    require('agentty.host').call('session.check', { id = id }, open)
  end
end

return M
