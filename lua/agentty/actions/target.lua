--- Which session and project a command means.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

--- Where the user is, noted before any wait.
---@class agentty.Place
---@field session? string
---@field folder string a path inside the project
---@field file? string

---@return agentty.Place
function M.here()
  local view = require('agentty.ui.router').get()
  local name = vim.api.nvim_buf_get_name(0)
  local place = { folder = vim.fn.getcwd(), file = vim.bo.buftype == '' and name:sub(1, 1) == '/' and name or nil }
  place.session = vim.b.agentty_session
  if view then
    place.session = view.spec.session_at_cursor and view.spec.session_at_cursor(view) or view.session
    local session = state.sessions[place.session]
    place.folder = view.project or (session and session.project) or place.folder
  elseif place.file and not vim.fs.root(place.folder, { '.git', 'HEAD' }) then
    place.folder = vim.fs.root(place.file, '.git') or place.folder
  end
  return place
end

--- The top of the checkout that holds `folder`, so that its subfolders share one list and one composer.
---@param folder string
---@return string
function M.top_of(folder)
  return state.projects[folder] and folder or vim.fs.root(folder, '.git') or folder
end

--- The session of a place, as far as the mirror knows.
---@param place agentty.Place
---@return string?
function M.session_at(place)
  if place.session then
    return place.session
  end
  local session = place.file and state.session_of_path(place.file) or state.session_of_path(place.folder)
  return session and session.id
end

--- Takes a leading session id off a command's arguments.
---@param args? string
---@return string? id, string? rest
function M.split_id(args)
  local word, rest = (args or ''):match('^(%S+)%s*(.*)$')
  if word and (state.sessions[word] or word:find('^%x%x%x%x%x%x%x%x[%x-]*$')) then
    return word, rest ~= '' and rest or nil
  end
  return nil, args
end

--- Calls back with a session, fetching it if the mirror lacks it.
---@param id string
---@param callback fun(session: agentty.Session)
---@param on_error? fun(message: string) by default, the error is shown
function M.session(id, callback, on_error)
  if state.connected and state.sessions[id] then
    return callback(state.sessions[id])
  end
  host.request('session.get', { id = id }, function(err, session)
    if err then
      return (on_error or notify.error)(err)
    end
    state.remember({ session })
    callback(state.sessions[session.id])
  end)
end

--- Calls back with the project that holds `folder`, which this editor then watches.
---@param folder string
---@param callback fun(project: agentty.Project)
---@param on_error? fun(message: string) by default, the error is shown
function M.project(folder, callback, on_error)
  host.request('project.open', { project = folder }, function(err, project)
    if err then
      return (on_error or notify.error)(err)
    end
    state.projects[project.path] = project
    callback(project)
  end)
end

--- Asks which of the project's open sessions is meant.
---@param folder string
---@param action? string offer only sessions that allow it
---@param callback fun(session: agentty.Session)
---@param on_none fun(message: string?)
function M.choose_session(folder, action, callback, on_none)
  M.project(folder, function(project)
    local sessions = vim.tbl_filter(function(session)
      return not action or state.allows(session, action)
    end, state.open_sessions(project.path))
    if #sessions == 0 then
      return on_none(
        ('No session of %s %s. :Agentty lists them all.'):format(
          project.name,
          action and ('allows "%s" now'):format(action) or 'is open'
        )
      )
    end
    vim.ui.select(sessions, {
      prompt = 'Which session?',
      kind = 'agentty.session',
      format_item = function(session)
        return ('%-9s %s'):format(
          require('agentty.ui.format').status(session).label,
          require('agentty.ui.text').truncate(session.title, 60)
        )
      end,
    }, function(session)
      if session then
        callback(session)
      else
        on_none()
      end
    end)
  end, on_none)
end

---@param turns { turn: integer, prompt: string }[]
---@param prompt string
---@param callback fun(turn: integer)
function M.choose_turn(turns, prompt, callback)
  vim.ui.select(turns, {
    prompt = prompt,
    kind = 'agentty.turn',
    format_item = function(turn)
      return require('agentty.ui.text').truncate(turn.prompt, 72)
    end,
  }, function(turn)
    return turn and callback(turn.turn)
  end)
end

return M
