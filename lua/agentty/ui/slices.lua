--- Long work done in short slices, between which the editor takes keys and redraws.
local notify = require('agentty.ui.notify')

local M = {}

local SLICE_NS = 4e6

--- Starts `work` at once. It calls `pause()` often, and is dropped at a pause once `wanted()` is false.
---@param wanted fun(): boolean
---@param work fun(pause: fun())
function M.run(wanted, work)
  local thread, deadline = coroutine.create(work), 0
  local function pause()
    if vim.uv.hrtime() > deadline then
      coroutine.yield()
    end
  end
  local function step()
    if not wanted() then
      return
    end
    deadline = vim.uv.hrtime() + SLICE_NS
    local ok, problem = coroutine.resume(thread, pause)
    if not ok then
      notify.error(tostring(problem))
    elseif coroutine.status(thread) == 'suspended' then
      -- vim.schedule() would run again before Neovim looks at the keyboard.
      vim.defer_fn(step, 1)
    end
  end
  step()
end

return M
