--- Raising the budget that has stopped a session. It is a setting of the project, and holds for each of its sessions.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local SCALES = { [''] = 1, k = 1e3, m = 1e6 }

--- Reads `$2.50` as dollars, and `500k`, `1.5m` or `200,000` as tokens.
---@param typed string
---@return 'token_budget'|'cost_budget'|nil key, number? amount
local function parse(typed)
  local word = vim.trim(typed):lower()
  local dollars = tonumber(word:match('^%$%s*([%d.]+)$') or '')
  if dollars then
    return 'cost_budget', dollars
  end
  local digits, scale = word:gsub('[,_](%d%d%d)', '%1'):match('^([%d.]+)%s*([km]?)$')
  local tokens = tonumber(digits or '') and tonumber(digits) * SCALES[scale]
  if tokens and (scale ~= '' or tokens % 1 == 0) then
    return 'token_budget', math.floor(tokens + 0.5)
  end
end

local function show(key, amount)
  return key == 'cost_budget' and ('$%.10g'):format(amount) or ('%.0f'):format(amount)
end

local function set(session, typed)
  local key, amount = parse(typed)
  if not key then
    return notify.error(('"%s" is no budget. Give tokens, such as 500k, or dollars, such as $5.'):format(typed))
  end
  host.call('settings.set', { project = session.project, key = key, value = amount }, function()
    local now = amount == 0 and 'off' or show(key, amount) .. ' for each session'
    notify.info(('%s is %s. Reply to go on.'):format(key, now))
  end)
end

--- Twice the budget that is nearest its end, or twice what was spent if that is more.
local function suggestion(session, settings)
  local turns, others = session.tokens, session.utility_tokens
  local spent = { token_budget = turns.input + turns.output + others.input + others.output, cost_budget = session.cost }
  local function share(key)
    return settings[key] > 0 and (spent[key] or 0) / settings[key] or -1
  end
  local key = share('cost_budget') > share('token_budget') and 'cost_budget' or 'token_budget'
  return settings[key] > 0 and show(key, 2 * math.max(settings[key], spent[key] or 0)) or ''
end

---@param id string
---@param opts agentty.Options
function M.raise(id, opts)
  local session = state.sessions[id]
  if opts.args then
    return set(session, opts.args)
  end
  host.call('settings.get', { project = session.project }, function(settings)
    local prompt = 'Budget (tokens, or $ and dollars; 0 for none): '
    vim.ui.input({ prompt = prompt, default = suggestion(session, settings) }, function(typed)
      return typed and vim.trim(typed) ~= '' and set(session, typed)
    end)
  end)
end

return M
