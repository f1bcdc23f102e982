--- Everything a user can ask for, by name. Subcommands, <Plug> maps and keys all come here.
local M = {}

---@class agentty.Action
---@field desc string
---@field on 'session'|'project'|'folder'|'place'|'nothing' what `run` gets before the options
---@field run function
---@field needs? string the entry of `Session.actions` that it needs
---@field args? boolean|string[]|fun(): string[] whether it takes arguments, or their completions
---@field key_only? boolean it has no subcommand

local function lazy(module, name)
  return function(...)
    return require('agentty.' .. module)[name](...)
  end
end

local function host_method(method)
  return function(id)
    require('agentty.host').call(method, { id = id })
  end
end

---@return agentty.Action
local function action(on, desc, run, extra)
  return vim.tbl_extend('error', { on = on, desc = desc, run = run }, extra or {})
end

local function session(desc, needs, run, extra)
  return action('session', desc, run, vim.tbl_extend('error', { needs = needs }, extra or {}))
end

local TEXT, KEY_ONLY = { args = true }, { key_only = true }

---@type table<string, agentty.Action>
M.all = {
  list = action('folder', 'List the sessions', lazy('views.list', 'open_here')),
  pick = action('project', 'Pick a session', lazy('views.picker.open', 'open')),
  toggle = action('folder', 'Show or hide the sidebar', lazy('views.sidebar', 'toggle')),
  next = action('folder', 'Go to what has waited longest', lazy('actions.next', 'go')),
  projects = action('nothing', 'Switch project', lazy('views.projects', 'open')),
  settings = action('project', 'Project settings', lazy('views.settings', 'open')),
  setup = action('project', 'Set up the project', lazy('actions.project_setup', 'offer')),
  disk = action('project', 'Disk space in use', lazy('views.disk', 'open'), { args = { 'free' } }),
  stats = action('project', 'Tokens, cost and time', lazy('views.stats', 'open')),
  log = action('nothing', "Open the host's log", lazy('actions.host_control', 'log')),
  host = action(
    'nothing',
    'Show, stop or restart the host',
    lazy('actions.host_control', 'host'),
    { args = { 'info', 'stop', 'restart' } }
  ),
  build = action('nothing', 'Build the plugin', lazy('host.build', 'run')),

  new = action('folder', 'New session', lazy('actions.prompts', 'new'), TEXT),
  draft = action('folder', 'New draft', lazy('actions.prompts', 'draft'), TEXT),
  race = action('folder', 'Race several models', lazy('actions.race', 'start'), TEXT),
  from = action('folder', 'Start from a branch, request or issue', lazy('actions.forge.start_from', 'start'), TEXT),
  import = action('folder', "Go on with one of the CLI's conversations", lazy('actions.import', 'choose')),
  fork = session('Fork at a turn', 'fork', lazy('actions.fork', 'choose'), TEXT),
  stack = session('Stack a session on this one', 'stack', lazy('actions.stack', 'start'), TEXT),
  rename = session('Rename', 'configure', lazy('actions.retarget', 'rename'), TEXT),
  base = session('Change the base', 'configure', lazy('actions.retarget', 'base'), TEXT),

  open = session('Open the transcript', nil, lazy('views.transcript', 'open')),
  reply = action('place', 'Reply', lazy('actions.prompts', 'reply'), { needs = 'reply', args = true }),
  steer = action('place', 'Steer the running turn', lazy('actions.prompts', 'steer'), { needs = 'steer', args = true }),
  plan = session('Open the plan', 'plan', lazy('views.plan', 'open')),
  terminal = session("Go on in the agent's terminal", 'terminal', lazy('actions.terminal', 'open')),
  budget = session('Raise the budget', 'configure', lazy('actions.budget', 'raise'), TEXT),
  unqueue = session('Take back a queued prompt', nil, lazy('actions.prompts', 'unqueue')),
  answer = session('Answer or approve', nil, lazy('actions.answer', 'open')),
  start = session('Start the draft', 'start', host_method('session.start')),
  stop = session('Stop', 'stop', lazy('actions.prompts', 'stop')),
  model = session(
    'Choose the model',
    'configure',
    lazy('actions.configure', 'model'),
    { args = lazy('actions.configure', 'known_models') }
  ),
  reasoning = session(
    'Choose the reasoning',
    'configure',
    lazy('actions.configure', 'reasoning'),
    { args = lazy('actions.configure', 'levels') }
  ),
  permissions = session(
    'Choose the permissions',
    'configure',
    lazy('actions.configure', 'permissions'),
    { args = lazy('actions.configure', 'modes') }
  ),

  diff = session('Show the diff', 'diff', lazy('views.diff', 'open'), { args = { 'turn', 'unseen' } }),
  unseen = session('Show what is new', 'diff', lazy('views.diff', 'open_unseen'), KEY_ONLY),
  revert = action('place', 'Revert this change', lazy('actions.review.revert', 'run'), { args = { 'undo' } }),
  admit = session('Take held files in', 'admit', lazy('actions.review.admit', 'choose'), TEXT),
  trust = session("Trust this session's code", 'check', lazy('actions.project_setup', 'trust')),
  run = session('Run the app', 'run', lazy('views.run', 'run'), { args = { 'stop', 'output' } }),
  review = session('Ask for a review', 'review', lazy('actions.review.agent_review', 'request')),
  send_review = session("Send the review's findings", 'reply', lazy('actions.review.agent_review', 'send'), KEY_ONLY),
  comment = action('place', 'Comment on these lines', lazy('views.comments', 'add'), TEXT),
  send_comments = session('Send the line comments', 'reply', lazy('views.comments', 'send')),
  check = session('Run the check', 'check', lazy('views.check', 'run'), { args = { 'output' } }),
  rewind = session('Rewind to a turn', 'rewind', lazy('actions.review.rewind', 'choose'), TEXT),
  recover = action('place', 'Recover discarded work', lazy('actions.review.recover', 'run'), { needs = 'recover' }),
  worktree = session(
    'Open the worktree',
    'worktree',
    lazy('actions.worktree', 'open'),
    { args = { 'tab', 'terminal', 'tmux' } }
  ),
  compare = session('Compare the race', 'keep', lazy('views.race', 'open')),
  keep = session('Keep this race entrant', 'keep', lazy('actions.race', 'keep')),

  rebase = session('Rebase onto the base', 'rebase', host_method('session.rebase')),
  merge = session('Merge', 'merge', lazy('actions.review.merge', 'request')),
  edit_merge = session('Edit the message, merge', 'merge', lazy('actions.review.merge', 'edit_message'), KEY_ONLY),
  publish = session('Publish the branch', 'publish', lazy('actions.forge.publish', 'request'), TEXT),
  request = session(
    'Mark ready, or merge on the forge',
    'publish',
    lazy('actions.forge.request', 'run'),
    { args = { 'draft', 'ready', 'merge', 'auto', 'hold' } }
  ),
  fix_ci = session('Have the agent mend CI', 'publish', lazy('actions.forge.request', 'fix_ci')),
  browse = session('Open the request', 'publish', lazy('actions.forge.publish', 'browse')),
  threads = session('Load review threads', 'publish', lazy('actions.forge.threads', 'load')),
  sync = action('project', 'Sync the project', lazy('actions.forge.sync', 'run'), { args = { 'stop' } }),
  cancel = session('Cancel the session', 'cancel', lazy('actions.discard', 'cancel')),
  delete = session('Delete the session', 'delete', lazy('actions.discard', 'delete')),
  menu = session('Choose an action', nil, lazy('actions.menu', 'open'), KEY_ONLY),
}

local function run_on_session(chosen, place, opts)
  local notify, target = require('agentty.ui.notify'), require('agentty.actions.target')
  local id
  id, opts.args = target.split_id(opts.args)
  if opts.args and not chosen.args then
    return notify.error(('There is no session "%s". <Tab> completes the ids.'):format(opts.args))
  end
  local function run(found)
    chosen.run(found.id, opts)
  end
  id = id or target.session_at(place)
  if id then
    return target.session(id, run)
  end
  target.choose_session(place.folder, chosen.needs, run, function(message)
    return message and notify.warn(message)
  end)
end

--- Runs an action on the session named first in `opts.args`, else on the session or project at the cursor.
---@param name string
---@param opts? agentty.Options
function M.run(name, opts)
  local chosen, target = M.all[name], require('agentty.actions.target')
  local place = target.here()
  opts = vim.deepcopy(opts or {})
  if chosen.on == 'nothing' then
    chosen.run(opts)
  elseif chosen.on == 'place' then
    chosen.run(place, opts)
  elseif chosen.on == 'folder' then
    chosen.run(place.folder, opts)
  elseif chosen.on == 'project' then
    target.project(place.folder, function(project)
      chosen.run(project.path, opts)
    end)
  else
    require('agentty.host').connect(function(err)
      if err then
        return require('agentty.ui.notify').error(err)
      end
      run_on_session(chosen, place, opts)
    end)
  end
end

return M
