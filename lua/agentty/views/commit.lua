--- What a merged session put on its base: agentty://commit/<id>.
local M = {}

local function load(view)
  view.session = view.path
  view:request('session.landed', { id = view.session }, function(landed)
    view:fill(landed.text .. (landed.cut and '\n[cut: see the rest with git show]' or ''))
    require('agentty.actions.target').session(view.session, function(session)
      local details = { { { 'landed on ' .. session.base } } }
      return view:alive() and require('agentty.ui.layout').heading(view, session.title, details)
    end)
  end, function(message)
    view:say(message, 'AgenttyError')
  end)
end

---@type agentty.ViewSpec
M.view = { filetype = 'git', keys = { { 'd', 'diff' }, { '-', 'list' } }, load = load }

return M
