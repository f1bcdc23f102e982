--- The focused review: asking for one, and its findings in the quickfix list.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

---@type table<string, fun()> ends the wait for each session's review
local waiting = {}

local function list_findings(session, open)
  require('agentty.views.quickfix').set({
    name = 'review',
    title = 'Review',
    session = session,
    entries = session.review.findings,
    keys = { { '>', 'send_review' } },
    hints = { { 'send_review', 'send to the agent' } },
  }, open)
end

--- The host announces how a review ended, so only its findings are left to show.
local function await_findings(id, still_here)
  if waiting[id] then
    waiting[id]()
  end
  waiting[id] = state.subscribe(function()
    local session = state.sessions[id]
    local review = session and session.review
    if review or not session or session.pending == 0 then
      waiting[id]()
    end
    if review and #review.findings > 0 then
      list_findings(session, still_here())
    end
  end)
end

--- Asks for a review, unless this turn has one, and lists its findings when they are ready.
---@param id string
function M.request(id)
  local still_here = require('agentty.ui.window').still_here()
  host.call('session.review', { id = id }, function()
    local session = state.sessions[id]
    if not session.review then
      notify.info('Reviewing. The findings will go to the quickfix list.')
      await_findings(id, still_here)
    elseif #session.review.findings > 0 then
      list_findings(session, still_here())
    elseif session.review.state == 'ready' then
      notify.info('The review names no line. Its text is in the transcript.')
    end
  end)
end

--- Sends the findings back to the agent as the next turn.
---@param id string
function M.send(id)
  host.call('session.send_review', { id = id }, function()
    notify.info('Sent the review to the agent.')
  end)
end

return M
