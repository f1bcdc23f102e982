--- Bringing back cancelled, deleted or rewound work as a new session.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local target = require('agentty.actions.target')
local text = require('agentty.ui.text')

local M = {}

local DAY_MS = 24 * 60 * 60 * 1000

local function describe(snapshot)
  return ('%s  %s  %s, %s left'):format(
    os.date('%b %d %H:%M', math.floor(snapshot.created_at / 1000)),
    text.fit(snapshot.title, 30),
    text.truncate(snapshot.reason, 16),
    format.plural(math.max(math.ceil((snapshot.expires_at - format.now()) / DAY_MS), 0), 'day')
  )
end

local function recover(snapshot, opts)
  local still_here = require('agentty.ui.window').still_here()
  host.call('session.recover', { snapshot = snapshot.snapshot }, function(session)
    notify.info(('Recovered "%s" as a new session.'):format(text.truncate(session.title, 30)))
    if still_here() then
      require('agentty.views.transcript').open(session.id, { mods = opts.mods })
    end
  end)
end

--- A session with one snapshot is recovered at once. Otherwise the user chooses.
---@param id? string offer only this session's work, if it has any
---@param project string
---@param opts agentty.Options
local function choose(id, project, opts)
  host.call('recovery.list', { project = project }, function(snapshots)
    local own = vim.tbl_filter(function(snapshot)
      return snapshot.session == id
    end, snapshots)
    if #snapshots == 0 then
      return notify.info('Nothing to recover: no discarded work is kept for this project.')
    elseif #own == 1 then
      return recover(own[1], opts)
    end
    vim.ui.select(#own > 0 and own or snapshots, {
      prompt = 'Recover which work?',
      kind = 'agentty.snapshot',
      format_item = describe,
    }, function(snapshot)
      return snapshot and recover(snapshot, opts)
    end)
  end)
end

---@param place agentty.Place
---@param opts agentty.Options
function M.run(place, opts)
  target.project(place.folder, function(project)
    local session = state.sessions[target.session_at(place)]
    local id = opts.args or (session and state.allows(session, 'recover') and session.id) or nil
    choose(id, project.path, opts)
  end)
end

return M
