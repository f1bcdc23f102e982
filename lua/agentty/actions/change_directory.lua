--- Changes the working directory without the path passing through an Ex command.

---@param path string
---@param scope? 'tab'|'window' by default, that of the present directory
return function(path, scope)
  if vim.fn.isdirectory(path) == 0 then
    error(('There is no folder %s.'):format(path), 0)
  end
  -- chdir() keeps the scope that it finds.
  if scope then
    vim.cmd(scope == 'tab' and 'noautocmd silent tcd .' or 'noautocmd silent lcd .')
  end
  -- It also expands variables, but not those within a variable's value.
  vim.env.AGENTTY_FOLDER = path
  local changed, problem = pcall(vim.fn.chdir, '$AGENTTY_FOLDER')
  vim.env.AGENTTY_FOLDER = nil
  if not changed then
    error(problem, 0)
  end
end
