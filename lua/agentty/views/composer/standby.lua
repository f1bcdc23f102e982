--- Has the host make a new session's worktree and start its agent while the first prompt is being typed.
local host = require('agentty.host')

local M = {}

---@type agentty.ComposerView?
local announced

local function ignore() end

---@param view agentty.ComposerView
function M.begin(view)
  if view.kind == 'new' and not view.params then
    announced = view
    host.request('editor.composing', vim.tbl_extend('force', view.choices, { project = view.project }), ignore)
  end
end

---@param view agentty.ComposerView
function M.finish(view)
  if announced ~= view then
    return
  end
  announced = nil
  if require('agentty.host.state').connected then
    host.request('editor.composing', {}, ignore)
  end
end

return M
