--- The public Lua interface. Every other module is private.
local M = {}

--- Overrides the defaults. Calling it is optional.
---@param options? table see :help agentty-options
function M.setup(options)
  require('agentty.config').setup(options)
end

--- Calls a method of the host, starting the host when none runs.
--- Without a callback it waits, and returns the result or raises the error.
---@param method string
---@param params? table
---@param callback? fun(err: string?, result: any)
---@return any
function M.request(method, params, callback)
  assert(type(method) == 'string', 'agentty.request: method must be a string')
  assert(params == nil or type(params) == 'table', 'agentty.request: params must be a table')
  assert(callback == nil or vim.is_callable(callback), 'agentty.request: callback must be a function')
  if callback and vim.in_fast_event() then
    return vim.schedule(function()
      M.request(method, params, callback)
    end)
  elseif callback then
    return require('agentty.host').request(method, params, callback)
  end

  local reply
  require('agentty.host').request(method, params, function(err, result)
    reply = { err = err, result = result }
  end)
  vim.wait(2 ^ 31 - 1, function()
    return reply ~= nil
  end, 10)
  if not reply or reply.err then
    error(reply and reply.err or ('Interrupted while waiting for %s.'):format(method), 0)
  end
  return reply.result
end

--- A count of the sessions that need the user and of those at work, such as "●2 ↻1". It never starts the host.
---@return string
function M.statusline()
  return package.loaded['agentty.host.state'] and require('agentty.views.statusline').text() or ''
end

return M
