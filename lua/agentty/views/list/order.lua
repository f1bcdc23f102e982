--- The order of sessions within a group of the list.
local M = {}

local function by(key)
  return function(a, b)
    if key(a) ~= key(b) then
      return key(a) < key(b)
    end
    return a.id < b.id
  end
end

M.longest_waiting = by(function(session)
  return session.needs_user_since or session.updated_at
end)

M.first_to_land = by(function(session)
  return session.queue and session.queue.place or math.huge
end)

--- Puts each stacked session after its parent, where that is among them.
---@param sessions agentty.Session[]
---@param branches table<string, string> gains, by id, the lines that join a session to its parent
---@return agentty.Session[]
function M.as_tree(sessions, branches)
  local present, children, ordered = {}, {}, {}
  for _, session in ipairs(sessions) do
    present[session.id] = true
  end
  for _, session in ipairs(sessions) do
    local parent = present[session.parent] and session.parent or ''
    children[parent] = children[parent] or {}
    table.insert(children[parent], session)
  end
  local function add(parent, trunk)
    for index, session in ipairs(children[parent] or {}) do
      local is_last = index == #children[parent]
      ordered[#ordered + 1], branches[session.id] = session, trunk and trunk .. (is_last and '└ ' or '├ ')
      add(session.id, trunk and trunk .. (is_last and '  ' or '│ ') or '')
    end
  end
  add('')
  return ordered
end

return M
