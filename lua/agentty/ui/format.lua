--- How sessions, counts and times read, the same in every view.
local M = {}

---@class agentty.Chunk
---@field [1] string
---@field [2]? string its highlight group
---@field hidden? boolean it is concealed
---@field whole? boolean wrapping must not split it
---@field url? string what it links to
---@field place? { path: string, line?: integer } the file that it names

---@class agentty.Row
---@field [integer] agentty.Chunk
---@field background? string a group for the line's whole width
---@field over? { [1]: integer, [2]: integer, [3]: string }[] byte ranges, and the groups laid over the chunks there
---@field note? string shown at the right

local SPINNER = { '⠋', '⠙', '⠹', '⠸', '⠼', '⠴', '⠦', '⠧', '⠇', '⠏' }
M.FRAME_MS = 100

-- Those without an icon get the spinner.
local STATUSES = {
  New = { label = 'Draft', icon = '○', highlight = 'AgenttyMuted' },
  InProgress = { label = 'Working', highlight = 'AgenttyWorking' },
  Review = { label = 'Review', icon = '●', highlight = 'AgenttyReview' },
  AgentReview = { label = 'Reviewing', highlight = 'AgenttyWorking' },
  Question = { label = 'Question', icon = '?', highlight = 'AgenttyAttention' },
  Queued = { label = 'Queued', icon = '…', highlight = 'AgenttyWorking' },
  Rebasing = { label = 'Rebasing', highlight = 'AgenttyWorking' },
  Merging = { label = 'Merging', highlight = 'AgenttyWorking' },
  Done = { label = 'Done', icon = '✓', highlight = 'AgenttySuccess' },
  Canceled = { label = 'Canceled', icon = '✗', highlight = 'AgenttyMuted' },
}
local APPROVAL = { label = 'Approval', icon = '!', highlight = 'AgenttyAttention' }
local PLAN = { label = 'Plan', icon = '?', highlight = 'AgenttyAttention' }
local TERMINAL = { label = 'Terminal', icon = '›', highlight = 'AgenttyWorking' }
local WAITING = { label = 'Waiting', icon = '…', highlight = 'AgenttyMuted' }

---@return string
function M.spinner()
  return SPINNER[math.floor(vim.uv.now() / M.FRAME_MS) % #SPINNER + 1]
end

---@param session agentty.Session
---@return { label: string, icon?: string, highlight: string }
function M.status(session)
  if session.approval then
    return APPROVAL
  elseif session.waiting then
    return WAITING
  elseif session.resume_at then
    return WAITING
  elseif session.terminal then
    return TERMINAL
  elseif session.plan and session.status == 'Review' then
    return PLAN
  end
  return STATUSES[session.status == 'New' and session.group == 'working' and 'InProgress' or session.status]
end

---@param count integer
---@param noun string
function M.plural(count, noun)
  return ('%d %s%s'):format(count, noun, count == 1 and '' or 's')
end

--- 12s, 4m 03s, 2h 05m
---@param milliseconds number
function M.duration(milliseconds)
  local seconds = math.max(0, math.floor(milliseconds / 1000))
  if seconds < 60 then
    return seconds .. 's'
  elseif seconds < 3600 then
    return ('%dm %02ds'):format(math.floor(seconds / 60), seconds % 60)
  end
  return ('%dh %02dm'):format(math.floor(seconds / 3600), math.floor(seconds / 60) % 60)
end

--- Epoch milliseconds.
function M.now()
  local seconds, microseconds = vim.uv.gettimeofday()
  return seconds * 1000 + microseconds / 1000
end

--- 14:05, with the day unless it is today.
---@param milliseconds number since the epoch
function M.clock(milliseconds)
  local seconds = math.floor(milliseconds / 1000)
  return os.date(os.date('%F', seconds) == os.date('%F') and '%H:%M' or '%a %H:%M', seconds)
end

--- Time worked, with the work under way.
---@param session agentty.Session
function M.worked(session)
  return M.duration(session.worked_ms + (session.working_since and M.now() - session.working_since or 0))
end

--- 950, 12.4k, 1.2M
---@param count number
function M.count(count)
  if count < 1000 then
    return tostring(count)
  elseif count < 999950 then
    return ('%.1fk'):format(count / 1e3)
  end
  return ('%.1fM'):format(count / 1e6)
end

---@param dollars number
function M.cost(dollars)
  return ('$%.2f'):format(dollars)
end

--- ↑1 ↓2, or '' when level.
---@param distance? { ahead: integer, behind: integer }
function M.distance(distance)
  local ahead = distance and distance.ahead > 0 and '↑' .. distance.ahead or ''
  local behind = distance and distance.behind > 0 and '↓' .. distance.behind or ''
  return ahead .. (ahead ~= '' and behind ~= '' and ' ' or '') .. behind
end

--- +24 −3
---@param totals { added: integer, removed: integer }
---@return agentty.Row
function M.totals(totals)
  return {
    { '+' .. M.count(totals.added), 'AgenttyAdded' },
    { ' ' },
    { '−' .. M.count(totals.removed), 'AgenttyRemoved' },
  }
end

--- "2/5": how much of the agent's todo list is done, and the text of the item in hand. Nil without a list.
---@param session agentty.Session
---@return string? progress, string? current
function M.todos(session)
  local todos, done, current = session.todos or {}, 0, nil
  for _, todo in ipairs(todos) do
    done = done + (todo.state == 'completed' and 1 or 0)
    current = current or (todo.state == 'in_progress' and todo.text or nil)
  end
  return #todos > 0 and ('%d/%d'):format(done, #todos) or nil, current
end

local NEARLY_FULL = 80

--- "context 31%", as a warning when a compaction is near. Nil if the agent does not say.
---@param session agentty.Session
---@return agentty.Chunk?
function M.context(session)
  local context = session.context
  local percent = context and context.size > 0 and math.min(math.floor(100 * context.used / context.size + 0.5), 100)
  return percent and { ('context %d%%'):format(percent), percent >= NEARLY_FULL and 'AgenttyWarning' or nil } or nil
end

local OUTCOMES = {
  running = { '…', 'AgenttyWorking' },
  pending = { '…', 'AgenttyWorking' },
  passed = { '✓', 'AgenttySuccess' },
  failed = { '✗', 'AgenttyError' },
  stopped = { '■', 'AgenttyMuted' },
}

--- The sign and highlight of a check's or a CI run's state.
---@param state string
---@return string, string
function M.outcome(state)
  return unpack(OUTCOMES[state])
end

return M
