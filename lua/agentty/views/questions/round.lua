--- The answers given so far to a session's questions. They outlive the float, and typed ones outlive the round.
local state = require('agentty.host.state')

local M = {}

---@class agentty.Round
---@field id string the session
---@field questions { text: string, options: string[] }[]
---@field turns integer
---@field index integer the question in view
---@field answers table<integer, string>
---@field typed table<integer, string> free text, sent or not
---@field offered? boolean the float has been shown
---@field sending? boolean

---@type table<string, agentty.Round>
local rounds = {}

--- Moves what the user typed to the session's composer.
local function keep_typed(round)
  local kept = {}
  for index, question in ipairs(round.questions) do
    local typed = round.typed[index]
    kept[#kept + 1] = typed and typed:find('%S') and ('Q: %s\nA: %s'):format(question.text, typed) or nil
  end
  round.typed = {}
  if #kept > 0 then
    require('agentty.views.composer').add({ session = round.id }, { text = table.concat(kept, '\n\n'), images = {} })
    require('agentty.ui.notify').info('What you typed is kept in the composer: :Agentty reply')
  end
end

---@param round agentty.Round
function M.is_current(round)
  local session = state.sessions[round.id]
  return session ~= nil
    and session.status == 'Question'
    and session.turns == round.turns
    and vim.deep_equal(session.questions, round.questions)
end

--- Ends a round whose answers were not sent.
---@param round agentty.Round
function M.drop(round)
  if rounds[round.id] == round then
    rounds[round.id] = nil
  end
  keep_typed(round)
end

---@param session agentty.Session
---@return agentty.Round
function M.of(session)
  rounds[session.id] = rounds[session.id]
    or { id = session.id, questions = session.questions, turns = session.turns, index = 1, answers = {}, typed = {} }
  return rounds[session.id]
end

--- Sends the answers. If that fails, the round can be brought back as it was.
---@param round agentty.Round
function M.send(round)
  local answers = {}
  for index in ipairs(round.questions) do
    answers[index] = round.answers[index] or ''
  end
  round.sending = true
  require('agentty.host').request('session.answer', { id = round.id, answers = answers }, function(err)
    round.sending = false
    if err then
      require('agentty.ui.notify').error(err)
    else
      round.typed = {}
    end
    if not M.is_current(round) then
      M.drop(round)
    end
  end)
end

state.subscribe(function(change)
  for id, round in pairs(rounds) do
    if change.sessions[id] and not M.is_current(round) then
      require('agentty.views.questions').close(round)
      rounds[id] = nil
      if not round.sending then
        M.drop(round)
      end
    end
  end
end)

vim.api.nvim_create_autocmd('VimLeavePre', {
  group = vim.api.nvim_create_augroup('agentty.questions', {}),
  callback = function()
    for _, round in pairs(rounds) do
      require('agentty.views.questions').close(round)
      keep_typed(round)
    end
  end,
})

return M
