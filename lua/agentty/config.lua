--- Options: defaults, overridden by `vim.g.agentty`, then by `setup()`.
local M = {}

---@class agentty.Config
---@field node? string
---@field agents table<string, { command?: string, args?: string[], env?: table<string, string> }>
---@field templates? string
---@field turn_timeout? number
---@field agent_idle_timeout? number
---@field git_timeout? number
---@field version_check? boolean
---@field notify boolean
---@field reload boolean
---@field composer { height: integer, insert: boolean }
---@field worktree { open: 'tab'|'terminal'|'tmux', tmux_command?: string|string[] }
---@field keys table<string, table<string, string|false|function>>

---@class agentty.Rule
---@field expected string
---@field accepts fun(value: any): boolean
---@field default? any
---@field fields? table<string, agentty.Rule> the known keys of a table
---@field values? agentty.Rule the rule for every value of a table

---@return agentty.Rule
local function typed(name, default)
  local function accepts(value)
    return type(value) == name
  end
  return { expected = 'a ' .. name, accepts = accepts, default = default }
end

local function positive(default)
  local function accepts(value)
    return type(value) == 'number' and value > 0 and value < math.huge
  end
  return { expected = 'a number above zero', accepts = accepts, default = default }
end

local function one_of(choices)
  local function accepts(value)
    return vim.tbl_contains(choices, value)
  end
  return { expected = 'one of ' .. table.concat(choices, ', '), accepts = accepts, default = choices[1] }
end

local function record(fields)
  return vim.tbl_extend('error', typed('table', {}), { fields = fields })
end

local function table_of(values)
  return vim.tbl_extend('error', typed('table', {}), { values = values })
end

local binding = {
  expected = 'the name of an action, a function or false',
  accepts = function(value)
    return value == false or type(value) == 'string' or type(value) == 'function'
  end,
}

local command = {
  expected = 'a string or a list of strings',
  accepts = function(value)
    return type(value) == 'string' or (vim.islist(value) and vim.iter(value):all(typed('string').accepts))
  end,
}

-- Options without a default here take the host's.
M.schema = record({
  node = typed('string'),
  agents = table_of(record({
    command = typed('string'),
    args = table_of(typed('string')),
    env = table_of(typed('string')),
  })),
  templates = typed('string'),
  turn_timeout = positive(),
  agent_idle_timeout = positive(),
  git_timeout = positive(),
  version_check = typed('boolean'),
  notify = typed('boolean', true),
  reload = typed('boolean', true),
  composer = record({ height = positive(8), insert = typed('boolean', true) }),
  worktree = record({ open = one_of({ 'tab', 'terminal', 'tmux' }), tmux_command = command }),
  keys = table_of(table_of(binding)),
})

--- A bad value falls back to its default and adds a line to `problems`.
---@param rule agentty.Rule
local function resolve(rule, value, path, problems)
  if value ~= nil and not rule.accepts(value) then
    local found = vim.inspect(value, { newline = ' ', indent = '' })
    table.insert(problems, ('Option %s must be %s, not %s.'):format(path, rule.expected, found))
    value = nil
  end
  if value == nil then
    value = rule.default
  end
  if not (rule.fields or rule.values) then
    return value
  end
  local prefix, result = path == '' and '' or path .. '.', {}
  for key, field in pairs(rule.fields or {}) do
    result[key] = resolve(field, value[key], prefix .. key, problems)
  end
  for key, item in pairs(value) do
    if rule.values then
      result[key] = resolve(rule.values, item, prefix .. key, problems)
    elseif not rule.fields[key] then
      table.insert(problems, ('There is no option %s%s. See :help agentty-options.'):format(prefix, key))
    end
  end
  return result
end

local overrides, current, problems

local function load()
  local given = {}
  problems = {}
  for source, layer in vim.spairs({ ['g:agentty'] = vim.g.agentty, ['setup()'] = overrides }) do
    if type(layer) == 'table' then
      given = vim.tbl_deep_extend('force', given, layer)
    else
      table.insert(problems, ('%s takes a table, not a %s.'):format(source, type(layer)))
    end
  end
  current = resolve(M.schema, given, '', problems)
  if #problems > 0 then
    table.sort(problems)
    require('agentty.ui.notify').warn(table.concat(problems, '\n'))
  end
end

---@param options? table
function M.setup(options)
  overrides = options
  load()
end

---@return agentty.Config
function M.get()
  if not current then
    load()
  end
  return current
end

--- What is wrong with the user's options.
---@return string[]
function M.problems()
  M.get()
  return problems
end

return M
