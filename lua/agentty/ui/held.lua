--- How the paths read that are held out of a session's commits.
local text = require('agentty.ui.text')

local M = {}

local MOST_ROWS = 10

--- A row for each path, which has it as `held`.
---@param held? { path: string, reason: string }[]
---@param key? string what takes them in
---@return agentty.Row[]
function M.rows(held, key)
  local rows = {}
  for index, each in ipairs(vim.list_slice(held or {}, 1, MOST_ROWS)) do
    rows[index] = {
      { '! Held  ', 'AgenttyWarning' },
      { text.inline(each.path), 'AgenttyPath' },
      { ': ' .. text.inline(each.reason) },
      index == 1 and key and { ('  %s take in'):format(key), 'AgenttyMuted' } or nil,
      held = each.path,
    }
  end
  if held and #held > MOST_ROWS then
    rows[#rows + 1] = { { ('! Held  %d more'):format(#held - MOST_ROWS), 'AgenttyWarning' } }
  end
  return rows
end

--- The first of them, in a few words.
---@param held { path: string, reason: string }[]
---@return string
function M.brief(held)
  local more = #held > 1 and (' and %d more'):format(#held - 1) or ''
  return ('%s (%s)%s'):format(text.truncate(held[1].path, 32), text.inline(held[1].reason), more)
end

return M
