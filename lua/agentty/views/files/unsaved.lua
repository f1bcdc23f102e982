--- Names a worktree's unsaved buffers before a step that would leave their edits out.
local confirm = require('agentty.ui.confirm')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local function modified_in(ids)
  local buffers, names = {}, {}
  for _, info in ipairs(vim.fn.getbufinfo({ bufmodified = 1 })) do
    local session, path = state.session_of_path(info.name)
    if session and vim.list_contains(ids, session.id) and vim.bo[info.bufnr].buftype == '' then
      buffers[#buffers + 1], names[#names + 1] = info.bufnr, path
    end
  end
  return buffers, require('agentty.ui.text').truncate(table.concat(names, ', '), 200)
end

local function write(buffers)
  for _, buf in ipairs(vim.tbl_filter(vim.api.nvim_buf_is_loaded, buffers)) do
    vim.api.nvim_buf_call(buf, function()
      vim.cmd('silent update')
    end)
    if vim.bo[buf].modified then
      error(('%s was not written, so nothing was done.'):format(vim.api.nvim_buf_get_name(buf)), 0)
    end
  end
end

---@param ids string[]
function M.any(ids)
  return #modified_in(ids) > 0
end

--- Asks a question about these sessions. Where they have unsaved buffers, it offers to write those first.
---@param ids string[]
---@param question string
---@param opts agentty.Options|{ other?: table } a bang skips the question; `other` is a third answer
---@param on_yes fun()
---@param on_write? fun(write: fun()) by default it writes, and goes on as for a yes
function M.confirm(ids, question, opts, on_yes, on_write)
  local buffers, names = modified_in(ids)
  if #buffers == 0 then
    return confirm(question, opts, on_yes, nil, opts.other)
  elseif opts.bang then
    notify.warn('Left unsaved: ' .. names)
  end
  local function write_first()
    if on_write then
      return on_write(function()
        write(buffers)
      end)
    end
    write(buffers)
    on_yes()
  end
  local offer = { key = 'w', label = 'write, then yes', run = write_first }
  confirm(question .. '\nUnsaved edits: ' .. names, opts, on_yes, nil, offer)
end

return M
