--- Saves an editable view soon after each change, and before anything that could close it.
local SAVE_DELAY_MS = 300

---@param view agentty.View
---@param save fun(view: agentty.View) resets 'modified'
return function(view, save)
  local is_due = false
  local function save_changes()
    is_due = false
    if view:alive() and vim.bo[view.buf].modified then
      save(view)
    end
  end
  vim.api.nvim_buf_attach(view.buf, false, {
    on_lines = function()
      if not is_due then
        is_due = true
        vim.defer_fn(save_changes, SAVE_DELAY_MS)
      end
      return not view:alive()
    end,
  })
  local group = vim.api.nvim_create_augroup('agentty.autosave.' .. view.buf, {})
  vim.api.nvim_create_autocmd({ 'QuitPre', 'VimLeavePre' }, { group = group, callback = save_changes })
  vim.api.nvim_create_autocmd(
    { 'BufLeave', 'CmdlineEnter' },
    { group = group, buffer = view.buf, callback = save_changes }
  )
end
