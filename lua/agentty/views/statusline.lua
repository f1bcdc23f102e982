--- The statusline's text. It is counted when sessions change, not at each redraw.
local state = require('agentty.host.state')

local M = {}

local function count()
  local groups = { attention = 0, working = 0, merging = 0, drafts = 0, archive = 0 }
  for _, session in pairs(state.connected and state.sessions or {}) do
    groups[session.group] = groups[session.group] + 1
  end
  local parts, busy = {}, groups.working + groups.merging
  parts[#parts + 1] = groups.attention > 0 and '●' .. groups.attention or nil
  parts[#parts + 1] = busy > 0 and '↻' .. busy or nil
  return table.concat(parts, ' ')
end

local current = count()

state.subscribe(function()
  local previous = current
  current = count()
  if current ~= previous then
    vim.cmd.redrawstatus({ bang = true })
  end
end)

---@return string
function M.text()
  return current
end

return M
