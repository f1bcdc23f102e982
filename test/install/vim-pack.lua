-- The README's vim.pack set-up, with the source given as an argument.
vim.api.nvim_create_autocmd('PackChanged', {
  callback = function(event)
    if event.data.spec.name == 'agentty.nvim' and event.data.kind ~= 'delete' then
      vim.system({ 'node', 'scripts/build.mjs' }, { cwd = event.data.path }):wait()
    end
  end,
})
vim.pack.add({ { src = arg[1], name = 'agentty.nvim' } }, { confirm = false })
