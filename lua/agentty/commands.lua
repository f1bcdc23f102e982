--- :Agentty and its completion.
local actions = require('agentty.actions')

local M = {}

---@return string[]
function M.names()
  local names = vim.tbl_filter(function(name)
    return not actions.all[name].key_only
  end, vim.tbl_keys(actions.all))
  table.sort(names)
  return names
end

local function subcommand(name)
  local action = actions.all[name]
  return action and not action.key_only and action or nil
end

local function takes_id(action)
  return action.on == 'session' or action.on == 'place'
end

---@param command table what nvim_create_user_command() passes
function M.run(command)
  local notify = require('agentty.ui.notify')
  local name, bang, args = command.args:match('^%s*([^%s!]*)(!?)%s*(.*)$')
  name = name == '' and 'list' or name
  local action = subcommand(name)
  if not action then
    return notify.error(('There is no subcommand "%s". See :help :Agentty.'):format(name))
  end
  args = vim.trim(args)
  if args ~= '' and not action.args and not takes_id(action) then
    return notify.error((':Agentty %s takes no argument.'):format(name))
  end
  notify.guard(actions.run, name, {
    mods = command.smods,
    bang = command.bang or bang == '!',
    range = command.range > 0 and { command.line1, command.line2 } or nil,
    args = args ~= '' and args or nil,
  })
end

local function session_ids(action)
  local state, ids = require('agentty.host.state'), {}
  if not state.connected then
    -- Too late for this <Tab>, but in time for the next.
    require('agentty.host').connect_if_running(function() end)
  end
  for _, session in ipairs(state.open_sessions()) do
    ids[#ids + 1] = (not action.needs or state.allows(session, action.needs)) and session.id or nil
  end
  return ids
end

local function candidates(words)
  if #words == 0 then
    return M.names()
  end
  local action = subcommand(words[1])
  if not action then
    return {}
  end
  local follows_id = #words == 2 and takes_id(action) and require('agentty.actions.target').split_id(words[2])
  if #words > 1 and not follows_id then
    return {}
  end
  local args = type(action.args) == 'function' and action.args() or action.args
  local found = type(args) == 'table' and vim.list_slice(args) or {}
  return vim.list_extend(found, #words == 1 and takes_id(action) and session_ids(action) or {})
end

---@param lead string
---@param line string
---@param position integer
---@return string[]
function M.complete(lead, line, position)
  local before = line:sub(1, position - #lead):match('Ag%a*!?%s+(.*)$') or ''
  return vim.tbl_filter(function(candidate)
    return vim.startswith(candidate, lead)
  end, candidates(vim.split(before, '%s+', { trimempty = true })))
end

return M
