--- The actions that have no screen of their own.
local confirm = require('agentty.ui.confirm')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local target = require('agentty.actions.target')
local text = require('agentty.ui.text')

local M = {}

--- The view for what the session asks of the user, if it asks anything.
local function asking_view(session)
  if session.approval then
    return require('agentty.views.approval')
  elseif session.status == 'Question' and state.allows(session, 'answer') then
    return require('agentty.views.questions')
  end
end

--- Brings up new questions or a new approval request, once.
---@param session agentty.Session
function M.offer(session)
  local view = asking_view(session)
  return view and view.offer(session)
end

---@param id string
---@param opts agentty.Options
function M.answer(id, opts)
  local session = state.sessions[id]
  local view = asking_view(session)
  if not view then
    return notify.info('This session is not asking anything.')
  end
  require('agentty.views.transcript').open(id, opts)
  view.open(session)
end

local function connected(callback)
  host.connect(function(err)
    if err then
      notify.error(err)
    else
      callback()
    end
  end)
end

---@param place agentty.Place
---@param opts agentty.Options
function M.comment(place, opts)
  connected(function()
    require('agentty.views.comments').add(target.session_at(place), opts)
  end)
end

---@param place agentty.Place
---@param opts agentty.Options
function M.recover(place, opts)
  target.project(place.folder, function(project)
    local session = state.sessions[target.session_at(place)]
    local id = opts.args or (session and state.allows(session, 'recover') and session.id) or nil
    require('agentty.actions.recover').choose(id, project.path, opts)
  end)
end

---@param project string
---@param opts agentty.Options
function M.sync(project, opts)
  if opts.args == 'stop' then
    return host.call('project.stop_sync', { project = project })
  elseif opts.args then
    return notify.error((':Agentty sync takes "stop" or nothing, not "%s".'):format(opts.args))
  end
  notify.info(('Syncing %s…'):format(vim.fs.basename(project)))
  host.call('project.sync', { project = project }, function(result)
    notify.info(result.summary)
  end)
end

local function discard(action, question, on_result)
  ---@param id string
  ---@param opts agentty.Options
  return function(id, opts)
    local session = state.sessions[id]
    local words = question:format(text.truncate(session.title, 50))
      .. '\nIts work stays within reach of :Agentty recover.'
    -- What the host will refuse needs no question.
    confirm(words, { bang = opts.bang or not state.allows(session, action) }, function()
      host.call('session.' .. action, { id = id }, on_result)
    end)
  end
end

M.cancel = discard('cancel', 'Cancel "%s"?')
M.delete = discard('delete', 'Delete "%s"?', function(result)
  notify.info(result.recovery or 'Deleted.')
end)

local MENU = 'answer start reply stop unqueue diff review send_review send_comments check merge edit_merge rebase '
  .. 'publish browse threads compare keep rewind worktree model reasoning permissions recover cancel delete'

--- Whether an action that the host allows has anything to act on.
local function is_useful(session, name)
  local request = session.published and session.published.request
  local subjects = {
    answer = asking_view(session) or false,
    unqueue = #session.queued > 0,
    send_review = session.review ~= nil and #session.review.findings > 0,
    send_comments = session.comments > 0,
    browse = request or false,
    threads = request or false,
  }
  return subjects[name] ~= false
end

--- Offers what the session allows now.
---@param id string
function M.menu(id)
  local actions, session = require('agentty.actions'), state.sessions[id]
  local names = vim.tbl_filter(function(name)
    local needs = actions.all[name].needs
    return (not needs or state.allows(session, needs)) and is_useful(session, name)
  end, vim.split(MENU, ' '))
  vim.ui.select(names, {
    prompt = text.truncate(session.title, 60),
    kind = 'agentty.action',
    format_item = function(name)
      return actions.all[name].desc
    end,
  }, function(name)
    return name and actions.run(name, { args = id })
  end)
end

return M
