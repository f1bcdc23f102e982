--- Starting a new session from the end of one of another's turns.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local function fork(params, opts)
  local is_still_here = require('agentty.ui.window').still_here()
  host.call('session.fork', params, function(session)
    state.remember({ session })
    notify.info('Forked: ' .. session.title)
    return is_still_here() and require('agentty.views.transcript').open(session.id, { mods = opts.mods })
  end)
end

local function choose_model(params, opts)
  local same = 'The same: ' .. state.sessions[params.id].model
  vim.ui.select({ same, 'Another…' }, { prompt = 'With which model?', kind = 'agentty.choice' }, function(choice)
    if choice == same then
      fork(params, opts)
    elseif choice then
      require('agentty.actions.configure').choose_model('Model', function(model)
        return model and fork(vim.tbl_extend('force', params, { model = model }), opts)
      end)
    end
  end)
end

---@param id string
---@param opts agentty.Options `args` is a turn, a model or both; without them the user chooses, unless with a bang
function M.choose(id, opts)
  local params = { id = id }
  for word in (opts.args or ''):gsub('^turn%s*', ''):gmatch('%S+') do
    local field = word:find('^%d+$') and 'turn' or 'model'
    if params[field] then
      return notify.error((':Agentty fork takes the number of a turn and a model, not "%s".'):format(opts.args))
    end
    params[field] = field == 'turn' and tonumber(word) or word
  end
  if opts.args or opts.bang then
    return fork(params, opts)
  end
  host.call('session.turns', { id = id }, function(turns)
    if #turns <= 1 then
      return (#turns == 1 and choose_model or fork)(params, opts)
    end
    require('agentty.actions.target').choose_turn(turns, 'Fork at the end of which turn?', function(turn)
      choose_model({ id = id, turn = turn }, opts)
    end)
  end)
end

return M
