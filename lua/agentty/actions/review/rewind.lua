--- Going back to the end of an earlier turn.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')

local M = {}

local function rewind(id, turn, turns, opts)
  local later = turns - turn
  local question = table.concat({
    ('Rewind to the end of turn %d%s?'):format(turn, later > 0 and ', undoing ' .. format.plural(later, 'turn') or ''),
    "The files, the commit and the agent's memory go back.",
    ':Agentty recover brings back what is undone.',
  }, '\n')
  require('agentty.views.files.unsaved').confirm({ id }, question, opts, function()
    host.call('session.rewind', { id = id, turn = turn })
  end)
end

---@param id string
---@param opts agentty.Options `args` is the turn; without it, the user chooses
function M.choose(id, opts)
  local given = opts.args and tonumber(opts.args:match('^turn%s*(%d+)$') or opts.args:match('^%d+$'))
  if opts.args and not given then
    return notify.error((':Agentty rewind takes a session id and the number of a turn, not "%s".'):format(opts.args))
  end
  host.call('session.turns', { id = id }, function(turns)
    if #turns == 0 then
      return notify.warn('This session has no finished turn to go back to.')
    elseif given and (given < 1 or given > #turns) then
      return notify.error(('There is no turn %d. This session has %s.'):format(given, format.plural(#turns, 'turn')))
    elseif given then
      return rewind(id, given, #turns, opts)
    end
    require('agentty.actions.target').choose_turn(turns, 'Rewind to the end of which turn?', function(turn)
      rewind(id, turn, #turns, opts)
    end)
  end)
end

return M
