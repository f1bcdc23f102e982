--- The focused review: asking for one, and its findings in the quickfix list.
local format = require('agentty.format')
local host = require('agentty.host')
local notify = require('agentty.notify')
local state = require('agentty.state')

local M = {}

---@type table<string, fun()> ends the wait for each session's review
local waiting = {}

local function show(session, open)
  local findings = session.review.findings
  if #findings == 0 then
    return notify.info('The review names no line. Its text is in the transcript.')
  end
  require('agentty.quickfix').set({
    name = 'review',
    title = 'Review',
    session = session,
    entries = findings,
    keys = { { '>', 'send_review' } },
    hints = { { 'send_review', 'send to the agent' } },
  }, open)
  if not open then
    notify.info(('The review has %s, in the quickfix list.'):format(format.plural(#findings, 'finding')))
  end
end

--- Asks for a review, unless this turn has one, and lists its findings when they are ready.
---@param id string
function M.request(id)
  local still_here = require('agentty.view.window').still_here()
  local function is_over()
    local session = state.sessions[id]
    local review = session and session.review or {}
    if review.state == 'ready' then
      show(session, still_here())
    elseif session and session.pending > 0 then
      return false
    elseif review.state == 'failed' then
      notify.error(review.text)
    end
    return true
  end
  host.call('session.review', { id = id }, function()
    if waiting[id] then
      waiting[id]()
    end
    if not is_over() then
      notify.info('Reviewing. The findings will go to the quickfix list.')
      waiting[id] = state.subscribe(function(change)
        if change.sessions[id] and is_over() then
          waiting[id]()
        end
      end)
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
