--- Finding lines in a buffer.
local M = {}

local REACH = 2000

--- The line nearest to `line` that reads `code`; `line` itself when there is none within reach.
---@param buf integer
---@param line integer
---@param code string
---@return integer
function M.nearest(buf, line, code)
  local offset = math.max(line - REACH, 1) - 1
  local lines = vim.api.nvim_buf_get_lines(buf, offset, line + REACH, false)
  for distance = 0, REACH do
    for _, candidate in ipairs({ line + distance, line - distance }) do
      if lines[candidate - offset] == code then
        return candidate
      end
    end
  end
  return math.min(line, vim.api.nvim_buf_line_count(buf))
end

--- The Visual selection, which this ends, or else the cursor's line.
---@return { [1]: integer, [2]: integer }
function M.selected()
  local range = { vim.fn.line('v'), vim.fn.line('.') }
  table.sort(range)
  if vim.fn.mode():find('^[vV\22]') then
    vim.cmd.normal({ '\27', bang = true })
  end
  return range
end

return M
