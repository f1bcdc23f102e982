-- From a prompt to a merged commit, through the public Lua API alone.
vim.opt.runtimepath:prepend(arg[1])
local agentty = require('agentty')

local function settled(id)
  for _ = 1, 1200 do
    local session = agentty.request('session.get', { id = id })
    if session.pending == 0 then
      return session
    end
    vim.wait(100)
  end
  error('The session never settled')
end

local id = agentty.request('session.create', { project = vim.fn.getcwd(), prompt = 'add a greeting' }).id
settled(id)
agentty.request('session.merge', { id = id })
io.stdout:write(settled(id).status)
