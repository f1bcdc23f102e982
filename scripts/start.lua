-- The editor's half of `npm start`: loads this checkout as the plugin and shows the session list.
local start = vim.json.decode(vim.env.AGENTTY_START)
vim.env.AGENTTY_START = nil

if start.demo then
  vim.g.agentty = start.demo
  vim.o.showtabline = 2
  vim.o.tabline = ' Demo: the agent is scripted, not a model. Try :Agentty new add a greeting'
end

vim.opt.runtimepath:prepend(start.plugin)
dofile(start.plugin .. '/plugin/agentty.lua')
pcall(vim.cmd.helptags, { args = { start.plugin .. '/doc' }, magic = { file = false } })

if start.demo then
  for _, key in ipairs({ 'smart_model', 'fast_model', 'review_model' }) do
    require('agentty').request('settings.set', { project = vim.fn.getcwd(), key = key, value = 'demo/scripted' })
  end
end

vim.cmd.Agentty()
