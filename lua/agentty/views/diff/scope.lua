--- Which changes of a session a diff shows, and how that is written in a URL and on the command line.
local state = require('agentty.host.state')

local M = {}

--- With no field set, it is all of the session's changes. These are also the parameters of `session.diff`.
---@class agentty.Scope
---@field turn? integer
---@field unseen? true
---@field against? string another session

---@param args? string
---@return agentty.Scope?
function M.parse(args)
  local words = vim.trim(((args or ''):gsub('/', ' ')))
  local turn = words:match('^turn%s*(%d+)$') or words:match('^%d+$')
  local against = words:match('^against%s+(%S+)$')
  if words == '' or words == 'unseen' or turn or against then
    return { turn = tonumber(turn), unseen = words == 'unseen' or nil, against = against }
  end
end

---@param id string
---@param scope agentty.Scope
---@return string
function M.path(id, scope)
  if scope.turn then
    return ('%s/turn/%d'):format(id, scope.turn)
  end
  return id .. (scope.unseen and '/unseen' or scope.against and '/against/' .. scope.against or '')
end

---@param session agentty.Session
---@param scope agentty.Scope
---@return string
function M.label(session, scope)
  if scope.turn then
    return ('turn %d of %d'):format(scope.turn, session.turns)
  elseif scope.against then
    return 'against ' .. ((state.sessions[scope.against] or {}).model or scope.against)
  end
  if scope.unseen then
    return session.unseen and 'since you asked to merge' or 'since your last look'
  end
  local parent = state.sessions[session.parent]
  return parent and 'on ' .. require('agentty.ui.text').truncate(parent.title, 24) or 'against ' .. session.base
end

---@param session agentty.Session
---@param scope agentty.Scope
---@return string
function M.when_empty(session, scope)
  if scope.turn then
    return ('Turn %d changed no file.'):format(scope.turn)
  elseif scope.against then
    return 'The two sessions have the same files.'
  end
  return scope.unseen and 'Nothing has changed since your last look.' or ('No changes against %s.'):format(session.base)
end

--- Asks which changes to show.
---@param id string
---@param callback fun(scope: agentty.Scope)
function M.choose(id, callback)
  require('agentty.host').call('session.turns', { id = id }, function(turns)
    local choices =
      { { label = 'All changes', scope = {} }, { label = 'Since your last look', scope = { unseen = true } } }
    for _, turn in ipairs(turns) do
      choices[#choices + 1] = { label = ('Turn %d: %s'):format(turn.turn, turn.prompt), scope = { turn = turn.turn } }
    end
    vim.ui.select(choices, {
      prompt = 'Show which changes?',
      kind = 'agentty.diff',
      format_item = function(choice)
        return require('agentty.ui.text').truncate(choice.label, 72)
      end,
    }, function(choice)
      return choice and callback(choice.scope)
    end)
  end)
end

return M
