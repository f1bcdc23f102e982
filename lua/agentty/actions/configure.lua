--- Choosing a model, a reasoning level and permissions.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local text = require('agentty.ui.text')

local M = {}

local LEVELS = { 'low', 'medium', 'high', 'xhigh', 'max' }
local MODES = { 'auto', 'ask', 'plan', 'read-only' }
local MODE_NOTES = {
  auto = 'work without asking',
  ask = 'ask before acting',
  plan = 'propose a plan, and work once you approve it',
  ['read-only'] = 'look, change nothing',
}

local known_models = {}

local function list_backends(callback)
  host.call('model.list', {}, function(backends)
    known_models = {}
    for _, backend in ipairs(backends) do
      for _, model in ipairs(backend.models) do
        known_models[#known_models + 1] = backend.backend .. '/' .. model.id
      end
    end
    callback(backends)
  end)
end

--- For completion, which cannot wait: the models last listed.
---@return string[]
function M.known_models()
  if require('agentty.host.state').connected then
    list_backends(function() end)
  end
  return known_models
end

function M.levels()
  return LEVELS
end

function M.modes()
  return MODES
end

local OTHER = { name = 'Another id…' }

local function choose_model_of(backend, prompt, callback)
  vim.ui.select(vim.list_extend(vim.list_slice(backend.models), { OTHER }), {
    prompt = prompt,
    kind = 'agentty.model',
    format_item = function(model)
      return text.truncate(
        model.id and ('%-22s %s'):format(model.id, model.description or model.name) or model.name,
        72
      )
    end,
  }, function(model)
    if model ~= OTHER then
      return callback(model and backend.backend .. '/' .. model.id)
    end
    vim.ui.input({ prompt = backend.backend .. '/' }, function(id)
      callback(id and vim.trim(id) ~= '' and backend.backend .. '/' .. vim.trim(id) or nil)
    end)
  end)
end

--- Asks for a backend, then for one of its models.
---@param prompt string
---@param callback fun(model: string?) `backend/id`, or nil when the user backs out
function M.choose_model(prompt, callback)
  list_backends(function(backends)
    vim.ui.select(backends, {
      prompt = prompt .. ': which backend?',
      kind = 'agentty.backend',
      format_item = function(backend)
        return backend.backend .. (backend.installed and '' or ' (not installed)')
      end,
    }, function(backend)
      if backend then
        choose_model_of(backend, prompt, callback)
      else
        callback()
      end
    end)
  end)
end

local function choose_of(prompt, values, notes, callback)
  vim.ui.select(values, {
    prompt = prompt,
    kind = 'agentty.choice',
    format_item = function(value)
      return notes[value] and ('%-10s %s'):format(value, notes[value]) or value
    end,
  }, callback)
end

--- Calls back with `given`, or else with what the user chooses.
---@param field 'model'|'reasoning'|'permissions'
---@param given? string
---@param callback fun(value: string)
function M.choose(field, given, callback)
  local function chosen(value)
    return value and callback(value)
  end
  local allowed = ({ reasoning = LEVELS, permissions = MODES })[field]
  if given and allowed and not vim.list_contains(allowed, given) then
    notify.error(('%s must be one of %s, not "%s".'):format(field, table.concat(allowed, ', '), given))
  elseif given then
    callback(given)
  elseif field == 'model' then
    M.choose_model('Model', chosen)
  else
    choose_of(field == 'reasoning' and 'Reasoning' or 'Permissions', allowed, MODE_NOTES, chosen)
  end
end

for _, field in ipairs({ 'model', 'reasoning', 'permissions' }) do
  ---@param id string
  ---@param opts agentty.Options
  M[field] = function(id, opts)
    M.choose(field, opts.args, function(value)
      host.call('session.configure', { id = id, [field] = value }, function(session)
        notify.info(('The next turn uses %s %s.'):format(field, session[field]))
      end)
    end)
  end
end

return M
