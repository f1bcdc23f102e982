--- Changes the working directory without the path passing through an Ex command.

---@param path string
---@param scope? 'tab'|'window' by default, that of the present directory
return function(path, scope)
  if vim.fn.isdirectory(path) == 0 then
    error(('There is no folder %s.'):format(path), 0)
  end
  -- chdir() keeps the scope that it finds.
  if scope then
    vim.cmd(scope == 'tab' and 'noautocmd silent tcd /' or 'noautocmd silent lcd /')
  end
  vim.fn.chdir(path)
end
