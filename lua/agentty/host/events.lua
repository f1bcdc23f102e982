--- What the editor does with the host's news besides drawing it: User events, notifications, reloading.
local config = require('agentty.config')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local EVENTS = {
  finished = 'AgenttyFinished',
  question = 'AgenttyQuestion',
  approval = 'AgenttyApproval',
  failed = 'AgenttyFailed',
  merged = 'AgenttyMerged',
}

local function emit(name, data)
  vim.api.nvim_exec_autocmds('User', { pattern = name, data = data, modeline = false })
end

state.subscribe(function(change)
  for id in pairs(change.sessions) do
    local session, previous = state.sessions[id], change.previous[id]
    if session and session.status ~= (previous and previous.status) then
      emit('AgenttyStatus', { id = id, session = session, previous = previous and previous.status })
    end
  end
  emit('AgenttyUpdate', { ids = vim.tbl_keys(change.sessions) })
end)

local function is_being_read(id)
  local view = require('agentty.ui.router').get()
  return view ~= nil and view.name == 'transcript' and view.session == id
end

local function announce(message)
  if message.event then
    emit(
      EVENTS[message.event],
      { id = message.session, session = state.sessions[message.session], text = message.text }
    )
  end
  if not message.event or (config.get().notify and not is_being_read(message.session)) then
    notify[message.level](message.text)
  end
end

---@param batch { folders?: string[], messages?: table[] }
function M.received(batch)
  if batch.folders then
    require('agentty.views.files.reload').folders(batch.folders)
    require('agentty.views.diff.watch').changed(batch.folders)
  end
  for _, message in ipairs(batch.messages or {}) do
    announce(message)
  end
end

-- The host reads every source file for it, so what the user asked for goes first.
local BUILD_CHECK_DELAY_MS = 200

local function check_build()
  if state.connected then
    require('agentty.host').request(
      'editor.build',
      { plugin = require('agentty.host.paths').plugin },
      function(_, build)
        return build
          and build.stale
          and require('agentty.host.build').offer('agentty.nvim has changed since it was built.')
      end
    )
  end
end

local is_first = true

function M.attached()
  if is_first then
    is_first = false
    vim.defer_fn(check_build, BUILD_CHECK_DELAY_MS)
    require('agentty.views.comments').start()
    require('agentty.views.files.follow').start()
  end
end

return M
