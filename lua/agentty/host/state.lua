--- The mirror of the host's sessions and projects. Only the host's messages change it.
local notify = require('agentty.ui.notify')
local older = require('agentty.host.older')

local M = {}

---@alias agentty.Session table see `Session` in src/domain/session.ts
---@alias agentty.Project table see `Project` in src/domain/session.ts

---@class agentty.Change
---@field all? boolean anything may have changed; the sets below then answer true for every key
---@field sessions table<string, true> changed, new or removed
---@field projects table<string, true>
---@field previous table<string, agentty.Session> what the changed sessions were

---@type table<string, agentty.Session> every open session, and the closed ones seen so far
M.sessions = {}
---@type table<string, agentty.Project>
M.projects = {}
M.connected = false
--- Rises with each fresh snapshot.
M.generation = 0

local listeners = {}

---@param listener fun(change: agentty.Change)
---@return fun() unsubscribe
function M.subscribe(listener)
  listeners[listener] = true
  return function()
    listeners[listener] = nil
  end
end

local entry_listener

--- Takes what the host pushes of the transcripts that this editor follows.
---@param listener fun(pushes: table[])
function M.on_entries(listener)
  entry_listener = listener
end

local function publish(change)
  for _, listener in ipairs(vim.tbl_keys(listeners)) do
    if listeners[listener] then
      notify.guard(listener, change)
    end
  end
end

local EVERY_KEY = setmetatable({}, {
  __index = function()
    return true
  end,
})

---@return agentty.Change
function M.everything()
  return { all = true, sessions = EVERY_KEY, projects = EVERY_KEY, previous = {} }
end

--- Loader texts change too often to announce: views pick them up with their next frame.
---@param batch table with any of `entries`, `sessions`, `removed`, `activity` and `projects`
function M.apply(batch)
  if batch.entries and entry_listener then
    notify.guard(entry_listener, batch.entries)
  end
  local change = { sessions = {}, projects = {}, previous = {} }
  local function replace(id, session)
    change.sessions[id], change.previous[id] = true, M.sessions[id]
    M.sessions[id] = session
  end
  for _, session in ipairs(batch.sessions or {}) do
    replace(session.id, older.session(session))
  end
  for _, id in ipairs(batch.removed or {}) do
    replace(id, nil)
  end
  for id, activity in pairs(batch.activity or {}) do
    if M.sessions[id] then
      M.sessions[id].activity = activity
    end
  end
  for _, project in ipairs(batch.projects or {}) do
    change.projects[project.path], M.projects[project.path] = true, project
  end
  if next(change.sessions) or next(change.projects) then
    publish(change)
  end
end

--- Adds closed sessions that were asked for. The host reports their later changes like any other's.
---@param sessions agentty.Session[]
function M.remember(sessions)
  for _, session in ipairs(sessions) do
    M.sessions[session.id] = M.sessions[session.id] or older.session(session)
  end
end

---@param snapshot { sessions: agentty.Session[], projects: agentty.Project[] }
function M.reset(snapshot)
  M.sessions, M.connected, M.generation = {}, true, M.generation + 1
  M.remember(snapshot.sessions)
  for _, project in ipairs(snapshot.projects) do
    M.projects[project.path] = M.projects[project.path] or project
  end
  publish(M.everything())
end

--- Adds a later page of the snapshot.
---@param sessions agentty.Session[]
function M.extend(sessions)
  M.remember(sessions)
  publish({ sessions = {}, projects = {}, previous = {} })
end

function M.disconnect()
  M.connected = false
  publish(M.everything())
end

--- Newest first.
---@param project? string
---@return agentty.Session[]
function M.open_sessions(project)
  local found = {}
  for _, session in pairs(M.sessions) do
    if session.group ~= 'archive' and (not project or session.project == project) then
      found[#found + 1] = session
    end
  end
  table.sort(found, function(a, b)
    if a.created_at ~= b.created_at then
      return a.created_at > b.created_at
    end
    return a.id < b.id
  end)
  return found
end

---@param session agentty.Session
---@param action string
function M.allows(session, action)
  return vim.list_contains(session.actions, action)
end

--- The session whose worktree holds `path`, and the path within it.
---@param path string
---@return agentty.Session?, string?
function M.session_of_path(path)
  local within, real = require('agentty.host.paths').within, vim.uv.fs_realpath(path) or path
  for _, session in pairs(M.sessions) do
    local relative = session.has_worktree and (within(session.worktree, path) or within(session.worktree, real))
    if relative then
      return session, relative
    end
  end
end

return M
