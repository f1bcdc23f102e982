--- All that is kept of a tool call's output and diff: agentty://output/<id>/<entry>.
local state = require('agentty.host.state')

local M = {}

local function load(view)
  local id, entry = view.path:match('^([^/]+)/(%d+)$')
  if not id then
    return view:say(('There is no output at "%s".'):format(view.path), 'AgenttyError')
  end
  view.session = id
  view:request('session.output', { id = id, entry = tonumber(entry) }, function(result)
    view.output = result.output
    vim.bo[view.buf].syntax = result.diff and 'diff' or ''
    view:fill(table.concat({ result.diff or result.output or '', result.diff and result.output or nil }, '\n'))
    require('agentty.actions.target').session(id, function(session)
      return view:alive() and require('agentty.ui.layout').heading(view, 'Output: ' .. session.title, {})
    end)
  end, function(message)
    view:say(message, 'AgenttyError')
  end)
end

local function to_quickfix(view)
  require('agentty.views.transcript.locations').list(state.sessions[view.session], view.output or '')
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-output',
  window = { wrap = true },
  keys = vim.list_extend(
    { { 'Q', 'quickfix', desc = 'Its places to the quickfix list', run = to_quickfix } },
    require('agentty.views.transcript.links').keys
  ),
  load = load,
}

return M
