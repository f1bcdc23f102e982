--- Reloads buffers whose files an agent or a merge has changed.
local paths = require('agentty.host.paths')

local M = {}

local function is_under(folders, name)
  local real = vim.uv.fs_realpath(name) or name
  return vim.iter(folders):any(function(folder)
    return paths.within(folder, name) ~= nil or paths.within(folder, real) ~= nil
  end)
end

--- Left alone, :checktime would prompt about a deleted file, and about any file without 'autoread'.
---@param buf integer
function M.buffer(buf)
  local options = vim.bo[buf]
  -- Unsaved edits win, and Neovim still warns before :write replaces the newer file.
  if options.modified or not vim.uv.fs_stat(vim.api.nvim_buf_get_name(buf)) then
    return
  end
  local handler = vim.api.nvim_create_autocmd('FileChangedShell', {
    buffer = buf,
    callback = function()
      vim.v.fcs_choice = 'reload'
    end,
  })
  pcall(vim.cmd.checktime, { tostring(buf), mods = { silent = true } })
  pcall(vim.api.nvim_del_autocmd, handler)
end

---@param folders string[]
function M.folders(folders)
  if not require('agentty.config').get().reload then
    return
  end
  local repositories = {}
  for _, buf in ipairs(vim.api.nvim_list_bufs()) do
    if vim.api.nvim_buf_is_loaded(buf) then
      local name = vim.api.nvim_buf_get_name(buf)
      if vim.bo[buf].buftype == '' and name ~= '' and is_under(folders, name) then
        M.buffer(buf)
      elseif vim.b[buf].fugitive_type == 'index' then
        repositories[#repositories + 1] = buf
      end
    end
  end
  for _, buf in ipairs(repositories) do
    if is_under(folders, vim.fn.FugitiveWorkTree(buf)) then
      vim.fn.FugitiveDidChange(buf)
    end
  end
end

return M
