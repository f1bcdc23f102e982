--- Starting a race of several models on one prompt, and keeping its winner.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local function model_items(backends)
  local items = {}
  for _, backend in ipairs(backends) do
    for _, model in ipairs(backend.installed and backend.models or {}) do
      local id = backend.backend .. '/' .. model.id
      items[#items + 1] = { value = id, label = id, detail = model.name }
    end
  end
  return items
end

---@param callback fun(models: string[]?)
local function choose_models(backends, callback)
  local function start(picker)
    local models = picker:marked_values()
    if #models < 2 then
      return notify.warn('A race needs two models or more. Mark each one first.')
    end
    picker:finish(function()
      callback(models)
    end)
  end
  local Picker = require('agentty.views.picker')
  local picker = Picker.open({
    name = 'models',
    title = 'Models to race',
    empty = 'No agent CLI is installed. See :checkhealth agentty.',
    keys = {
      { '<Tab>', 'mark', desc = 'Mark this model, or not', run = Picker.toggle_mark },
      { '<CR>', 'start', desc = 'Start the race', run = start },
    },
    hints = { { 'mark', 'mark' }, { 'start', 'start' } },
    item_for = function(query)
      return query:find('^[%w_.-]+/%S+$') and { value = query, label = query, detail = 'as typed' } or nil
    end,
    on_cancel = callback,
  })
  picker:set_items(model_items(backends))
end

local function submit(folder, prompt, images, opts, done)
  host.request('model.list', {}, function(problem, backends)
    if problem then
      return done(problem)
    end
    choose_models(backends, function(models)
      if not models then
        return done(false)
      end
      local still_here = require('agentty.ui.window').still_here()
      local params = { project = folder, prompt = prompt, images = #images > 0 and images or nil, models = models }
      host.request('session.race', params, function(err, sessions)
        done(err)
        if not err and still_here() then
          require('agentty.ui.router').open('race', sessions[1].race, { mods = opts.mods })
        end
      end)
    end)
  end)
end

---@param folder string a path inside the project
---@param opts agentty.Options `args` is the prompt; without one, the composer opens
function M.start(folder, opts)
  local composer = require('agentty.views.composer')
  local recipient = {
    project = folder,
    name = 'race',
    on_submit = function(prompt, images, done)
      submit(folder, prompt, images, opts, done)
    end,
  }
  local prompt = require('agentty.actions.prompt_context').attach(opts)
  if opts.args then
    composer.send(recipient, { text = prompt, images = {} })
  else
    composer.open(recipient, opts, prompt)
  end
end

--- Keeps one entrant and cancels the others.
---@param id string
---@param opts agentty.Options
function M.keep(id, opts)
  local session = state.sessions[id]
  local others = vim.tbl_filter(function(other)
    return other.id ~= id and other.race ~= nil and other.race == session.race
  end, state.open_sessions(session.project))
  local question = ('Keep %s and cancel the other %s?\n:Agentty recover brings cancelled work back.'):format(
    text.truncate(session.model, 30),
    #others == 1 and 'entrant' or #others .. ' entrants'
  )
  local ids = vim.tbl_map(function(other)
    return other.id
  end, others)
  local skip = { bang = opts.bang or not state.allows(session, 'keep') }
  require('agentty.views.files.unsaved').confirm(ids, question, skip, function()
    host.call('session.keep', { id = id })
  end)
end

return M
