--- What is sent to the host. One byte of invalid UTF-8 would corrupt the whole stream.
local paths = require('agentty.host.paths')
local text = require('agentty.ui.text')

local M = {}

local function clean(value)
  if type(value) == 'string' then
    return text.utf8(value)
  elseif type(value) == 'function' then
    error('a function cannot be sent', 0)
  elseif type(value) ~= 'table' then
    return value
  end
  local copy = {}
  for key, item in pairs(value) do
    if item ~= vim.NIL then
      copy[clean(key)] = clean(item)
    end
  end
  return copy
end

--- The host has another working directory, so paths are made absolute here.
---@param params? table
---@return table
function M.params(params)
  local cleaned = clean(params or {})
  if type(cleaned.project) == 'string' then
    cleaned.project = paths.absolute(cleaned.project)
  end
  if type(cleaned.images) == 'table' then
    cleaned.images = vim.tbl_map(paths.absolute, cleaned.images)
  end
  return cleaned
end

--- This editor's environment, and the options that the host acts on.
---@return table
function M.caller()
  local config, env = require('agentty.config').get(), {}
  for name, value in pairs(vim.uv.os_environ()) do
    if text.utf8(name) == name and text.utf8(value) == value then
      env[name] = value
    end
  end
  return {
    env = env,
    config = clean({
      agents = config.agents,
      templates = config.templates and paths.absolute(config.templates),
      turn_timeout = config.turn_timeout,
      agent_idle_timeout = config.agent_idle_timeout,
      git_timeout = config.git_timeout,
      version_check = config.version_check,
    }),
  }
end

return M
