--- What checks, forges, forecasts and the like have to say about a session.
local format = require('agentty.ui.format')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local REQUESTS = {
  open = { '⊙', 'AgenttyPath' },
  merged = { '✓', 'AgenttySuccess' },
  closed = { '✗', 'AgenttyError' },
}

--- Chunks with `separator` between them.
---@param chunks agentty.Chunk[]
---@param separator string
---@return agentty.Row
function M.joined(chunks, separator)
  local row = {}
  for _, chunk in ipairs(chunks) do
    row[#row + 1] = #row > 0 and { separator, 'AgenttyMuted' } or nil
    row[#row + 1] = chunk
  end
  return row
end

--- A few cells: the distance from the base, and the request on the forge.
---@param session agentty.Session
---@return agentty.Row
function M.short(session)
  local chunks, request = {}, session.published and session.published.request
  local distance = session.group ~= 'archive' and format.distance(session) or ''
  if distance ~= '' then
    chunks[1] = { distance, session.behind > 0 and 'AgenttyWarning' or 'AgenttyMuted' }
  end
  if request then
    local sign, highlight = unpack(REQUESTS[request.state])
    chunks[#chunks + 1] = { ('%s #%d'):format(sign, request.number), highlight }
  end
  return M.joined(chunks, ' ')
end

--- The base branch, or the other session's title.
---@param conflict { with: string }
function M.rival(conflict)
  local other = state.sessions[conflict.with]
  return other and ('"%s"'):format(text.truncate(other.title, 28)) or text.inline(conflict.with)
end

---@param check { state: string, stale?: boolean }
---@return agentty.Chunk
function M.check(check)
  local sign, highlight = format.outcome(check.state)
  local label = ('%s check %s'):format(sign, check.state)
  return check.stale and { label .. ' (outdated)', 'AgenttyMuted' } or { label, highlight }
end

---@param request { ci: string }
---@return agentty.Chunk
function M.ci(request)
  local sign, highlight = format.outcome(request.ci)
  return { ('%s CI %s'):format(sign, request.ci), highlight }
end

local function add_publication(notes, session)
  local push, request = session.published.push, session.published.request
  if push and push.state == 'failed' then
    notes[#notes + 1] = { '✗ push failed', 'AgenttyError' }
  elseif push and push.state == 'started' then
    notes[#notes + 1] = { '… pushing', 'AgenttyWorking' }
  elseif not request then
    notes[#notes + 1] = { 'published', 'AgenttyMuted' }
  end
  if request and request.state ~= 'open' then
    notes[#notes + 1] = { 'request ' .. request.state, REQUESTS[request.state][2] }
  elseif request and request.ci then
    notes[#notes + 1] = M.ci(request)
  end
  if request and request.state == 'open' and (request.draft or request.merging) then
    local merging = request.merging == 'queued' and "in the forge's queue" or 'auto-merge'
    notes[#notes + 1] = { request.draft and 'draft' or merging, 'AgenttyMuted' }
  end
  local distance = format.distance(session.upstream)
  if distance ~= '' then
    notes[#notes + 1] = { text.inline(session.published.remote) .. ' ' .. distance, 'AgenttyMuted' }
  end
end

--- The session's app, while it runs.
---@param session agentty.Session
---@return agentty.Chunk?
function M.app(session)
  local is_running = session.run and session.run.state == 'running' and session.port
  return is_running and { '▸ port ' .. session.port, 'AgenttySuccess' } or nil
end

--- A few words on each thing worth knowing, the most urgent first.
---@param session agentty.Session
---@return agentty.Chunk[]
function M.notes(session)
  local notes, conflicts, review = {}, session.conflicts, session.review
  local function add(label, highlight)
    notes[#notes + 1] = { label, highlight or 'AgenttyMuted' }
  end
  if session.unseen then
    add(('! not merged: %s changed'):format(format.plural(#session.unseen, 'file')), 'AgenttyWarning')
  end
  if #session.held > 0 then
    add('! held ' .. require('agentty.ui.held').brief(session.held), 'AgenttyWarning')
  end
  if session.group == 'working' or session.approval then
    local progress = format.todos(session)
    notes[#notes + 1] = progress and { progress .. ' done', 'AgenttyMuted' }
  end
  local context = format.context(session)
  notes[#notes + 1] = context
      and (context[2] or session.group == 'working')
      and { context[1], context[2] or 'AgenttyMuted' }
    or nil
  notes[#notes + 1] = M.app(session)
  if #conflicts > 0 then
    local more = #conflicts > 1 and (' and %d more'):format(#conflicts - 1) or ''
    add('! conflicts with ' .. M.rival(conflicts[1]) .. more, 'AgenttyWarning')
  end
  notes[#notes + 1] = session.check and M.check(session.check)
  if review and review.state == 'failed' then
    add('✗ review failed', 'AgenttyError')
  elseif review then
    add(#review.findings > 0 and format.plural(#review.findings, 'finding') or 'reviewed')
  end
  if session.foreign_code and session.group ~= 'archive' then
    add('not trusted', 'AgenttyWarning')
  end
  if session.published then
    add_publication(notes, session)
  end
  if #session.queued > 0 then
    add(('%d %s'):format(#session.queued, session.group == 'drafts' and 'staged' or 'queued'))
  end
  if session.comments > 0 then
    add(format.plural(session.comments, 'comment'))
  end
  if session.race then
    add('race')
  end
  return notes
end

--- What the session is doing or waiting for, if anything.
---@param session agentty.Session
---@return string?
function M.activity(session)
  if session.approval then
    return session.approval.title
  elseif session.waiting then
    return 'Waiting for another turn to end'
  elseif session.resume_at then
    return 'Usage limit: goes on at ' .. format.clock(session.resume_at)
  elseif session.queue then
    local doing = session.activity and session.queue.state ~= 'waiting' and ' · ' .. session.activity or ''
    return ('#%d in the queue, %s%s'):format(session.queue.place, session.queue.state, doing)
  elseif session.status == 'Queued' then
    return session.activity or 'Waiting in the merge queue'
  elseif session.activity or session.pending > 0 or not format.status(session).icon then
    return session.activity or (format.status(session).icon and 'Working' or format.status(session).label) .. '…'
  end
end

return M
