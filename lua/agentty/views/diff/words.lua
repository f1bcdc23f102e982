--- Finds the words that differ between a changed line and the one that it replaced.
local M = {}

local LONGEST_RUN, LONGEST_LINE = 40, 1000
-- Lines that share less than this are different lines, and marks would only be noise.
local LEAST_SHARED = 0.4

local function run_length(kinds, row, step, kind)
  local length = 0
  while length <= LONGEST_RUN and kinds[row + length * step] == kind do
    length = length + 1
  end
  return length
end

--- The nth removed line of a run goes with the nth added one.
local function partner_of(kinds, row)
  local above, below = run_length(kinds, row, -1, kinds[row]), run_length(kinds, row, 1, kinds[row])
  if kinds[row] == 'removed' then
    return run_length(kinds, row + below, 1, 'added') >= above and row + below + above - 1 or nil
  end
  local removed = run_length(kinds, row - above, -1, 'removed')
  return removed >= above and removed <= LONGEST_RUN and row - removed or nil
end

--- A token to a line, and where each starts. The sign is left out.
local function tokens_of(line)
  local tokens, starts, at = {}, {}, 2
  while at <= #line do
    local token = line:match('^[%w_\128-\255]+', at) or line:match('^%s+', at) or line:sub(at, at)
    tokens[#tokens + 1], starts[#tokens + 1], at = token .. '\n', at - 1, at + #token
  end
  starts[#starts + 1] = #line
  return table.concat(tokens), starts
end

---@param patch agentty.Patch
---@param row integer one that was added or removed
---@param group string
---@return { [1]: integer, [2]: integer, [3]: string }[]
function M.changed(patch, row, group)
  local partner = not patch.continued[row] and partner_of(patch.kinds, row)
  local line, other = patch.lines[row], patch.lines[partner]
  if not other or #line + #other > LONGEST_LINE then
    return {}
  end
  local tokens, starts = tokens_of(line)
  local ranges, shared = {}, #line:match('^.%s*(.*)')
  for _, hunk in ipairs((vim.text.diff or vim.diff)(tokens, (tokens_of(other)), { result_type = 'indices' })) do
    if hunk[2] > 0 then
      ranges[#ranges + 1] = { starts[hunk[1]], starts[hunk[1] + hunk[2]], group }
      shared = shared - #vim.trim(line:sub(ranges[#ranges][1] + 1, ranges[#ranges][2]))
    end
  end
  local both = #line:match('^.%s*(.*)') + #other:match('^.%s*(.*)')
  return 2 * shared >= LEAST_SHARED * both and ranges or {}
end

return M
