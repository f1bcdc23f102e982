--- A project's settings, changed where they are shown.
local layout = require('agentty.ui.layout')
local text = require('agentty.ui.text')

local M = {}

local KEY_WIDTH = 19

local function value_chunks(setting)
  if setting.is_set then
    return { { text.inline(tostring(setting.value)), 'AgenttyCode' } }
  elseif setting.team ~= nil then
    return { { text.inline(tostring(setting.team)), 'AgenttyCode' }, { ' (.agentty.json)', 'AgenttyMuted' } }
  elseif setting.untrusted ~= nil then
    return { { '.agentty.json has a value that waits for :Agentty setup', 'AgenttyWarning' } }
  elseif setting.default == nil then
    return { { 'unset', 'AgenttyMuted' } }
  end
  return { { text.inline(tostring(setting.default)) }, { ' (default)', 'AgenttyMuted' } }
end

local function draw(view)
  if not view.settings then
    return
  end
  local rows = {}
  view.owners = {}
  for _, setting in ipairs(view.settings) do
    rows[#rows + 1] =
      { { ' ' .. text.fit(setting.key, KEY_WIDTH), 'AgenttyModel' }, { ' ' }, unpack(value_chunks(setting)) }
    view.owners[#rows] = setting
    for _, line in ipairs(layout.wrap(setting.description, view:width() - 4)) do
      rows[#rows + 1] = { { '   ' .. line, 'AgenttyMuted' } }
      view.owners[#rows] = setting
    end
  end
  view:render(rows)
  local hints = require('agentty.ui.keys').hints(view.keys, { { 'edit', 'change' }, { 'reset', 'default' } })
  layout.heading(view, vim.fs.basename(view.project), { { { 'settings' } }, { { hints, 'AgenttyMuted' } } })
end

local function set(view, setting, value)
  view:request('settings.set', { project = view.project, key = setting.key, value = value }, function()
    view.refused[setting.key] = nil
    view.refetch()
  end, function(message)
    view.refused[setting.key] = type(value) == 'string' and value or nil
    require('agentty.ui.notify').error(message)
  end)
end

local function current(setting)
  if setting.is_set then
    return setting.value
  elseif setting.team ~= nil then
    return setting.team
  end
  return setting.default
end

local function edit(view)
  local setting = view.owners and view.owners[vim.fn.line('.')]
  if not setting then
    return
  end
  local function chosen(value)
    return value and set(view, setting, value)
  end
  if setting.kind == 'boolean' then
    set(view, setting, not current(setting))
  elseif setting.kind == 'model' then
    require('agentty.actions.configure').choose_model(setting.key, chosen)
  elseif setting.kind == 'choice' then
    vim.ui.select(setting.choices, { prompt = setting.key, kind = 'agentty.choice' }, chosen)
  else
    local default = view.refused[setting.key] or tostring(current(setting) or '')
    vim.ui.input({ prompt = setting.key .. ': ', default = default }, chosen)
  end
end

local function reset(view)
  local setting = view.owners and view.owners[vim.fn.line('.')]
  return setting and set(view, setting, nil)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-settings',
  window = { cursorline = true },
  keys = {
    { '<CR>', 'edit', desc = 'Change this setting', run = edit },
    { 'i', 'edit', desc = 'Change this setting', run = edit },
    { 'dd', 'reset', desc = 'Back to the default', run = reset },
    { '-', 'list' },
  },
  load = function(view)
    view.project, view.refused = view.path, {}
    view.refetch = require('agentty.ui.refetch')(view, 'settings.describe', { project = view.path }, function(settings)
      view.settings = settings
      draw(view)
    end)
    view.refetch()
  end,
  shown = function(view)
    return view.settings and view.refetch()
  end,
  resize = draw,
}

---@param project string
---@param opts agentty.Options
function M.open(project, opts)
  require('agentty.ui.router').open('settings', project, opts)
end

return M
