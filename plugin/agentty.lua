if vim.g.loaded_agentty then
  return
end
vim.g.loaded_agentty = true

if vim.fn.has('nvim-0.10') == 0 then
  return vim.notify('agentty.nvim needs Neovim 0.10 or later.', vim.log.levels.ERROR)
end

vim.api.nvim_create_user_command('Agentty', function(command)
  require('agentty.commands').run(command)
end, {
  nargs = '*',
  bang = true,
  range = true,
  desc = 'Run coding agents, each in its own git worktree',
  complete = function(...)
    return require('agentty.commands').complete(...)
  end,
})

local function plug(mode, names, prefix)
  for name in names:gmatch('%S+') do
    vim.api.nvim_set_keymap(
      mode,
      '<Plug>(agentty-' .. name:gsub('_', '-') .. ')',
      prefix .. name .. '<CR>',
      { noremap = true, silent = true }
    )
  end
end
plug('n', 'list pick new draft race open reply answer stop diff review comment send_comments merge', '<Cmd>Agentty ')
plug('n', 'steer toggle next', '<Cmd>Agentty ')
plug('x', 'new draft reply steer comment', ':Agentty ')

local group = vim.api.nvim_create_augroup('agentty', {})
for event, handler in pairs({ BufReadCmd = 'read', SessionLoadPost = 'restore' }) do
  vim.api.nvim_create_autocmd(event, {
    group = group,
    pattern = 'agentty://*',
    nested = true,
    callback = function(args)
      require('agentty.ui.router')[handler](args.buf)
    end,
  })
end

-- A file in a session's worktree may have line comments to show.
vim.api.nvim_create_autocmd('BufReadPost', {
  group = group,
  pattern = '*/wt/*',
  callback = function(args)
    local paths = require('agentty.host.paths')
    if paths.within(paths.root() .. '/wt', args.match) then
      require('agentty.host').connect()
    end
  end,
})
