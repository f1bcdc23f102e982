--- Has the host watch a worktree for as long as a diff of it is in sight.
local state = require('agentty.host.state')
local views = require('agentty.ui.router')

local M = {}

---@type table<string, integer> by session, the snapshot under which the host was asked
local watched = {}

local function visible_diffs()
  return vim.tbl_filter(function(view)
    return view.name == 'diff'
  end, vim.tbl_keys(views.visible()))
end

local function ask(id, watch)
  watched[id] = watch and state.generation or nil
  require('agentty.host').request('editor.watch', { id = id, watch = watch }, function() end)
end

--- Starts and ends watches to fit what is in sight, once the windows have settled.
M.sync = vim.schedule_wrap(function()
  local wanted = {}
  for _, view in ipairs(visible_diffs()) do
    wanted[view.session] = (state.sessions[view.session] or {}).has_worktree
  end
  for id in pairs(state.connected and vim.tbl_extend('force', watched, wanted) or {}) do
    if watched[id] ~= (wanted[id] and state.generation or nil) then
      ask(id, wanted[id] == true)
    end
  end
end)

---@param folders string[] those whose files have changed
function M.changed(folders)
  for _, view in ipairs(state.connected and visible_diffs() or {}) do
    if view.refetch and vim.list_contains(folders, (state.sessions[view.session] or {}).worktree or '') then
      view.refetch()
    end
  end
end

vim.api.nvim_create_autocmd('TabEnter', {
  group = vim.api.nvim_create_augroup('agentty.diff.watch', {}),
  callback = function()
    M.sync()
  end,
})

return M
