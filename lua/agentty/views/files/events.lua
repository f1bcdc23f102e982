--- Calls each handler with the buffer of its event, and shows what it raises as a message.

---@param name string of the autocommand group
---@param handlers table<string, fun(buf: integer)>
---@return integer group
return function(name, handlers)
  local group = vim.api.nvim_create_augroup(name, {})
  for event, handler in pairs(handlers) do
    vim.api.nvim_create_autocmd(event, {
      group = group,
      callback = function(args)
        require('agentty.ui.notify').guard(handler, args.buf)
      end,
    })
  end
  return group
end
