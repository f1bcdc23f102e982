--- Starting sessions and replying to them.
local composer = require('agentty.views.composer')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local target = require('agentty.actions.target')
local window = require('agentty.ui.window')

local M = {}

local function choose_base(params, problem, callback)
  host.request('project.branches', { project = params.project }, function(_, branches)
    if not branches or #branches == 0 then
      return callback(nil, problem)
    end
    vim.ui.select(
      branches,
      { prompt = 'HEAD is detached. Start from which branch?', kind = 'agentty.branch' },
      callback
    )
  end)
end

local function create(params, opts, done)
  local is_still_here = window.still_here()
  host.request('session.create', params, function(err, session)
    if err and not params.base and err:find('base') and err:lower():find('detached') then
      return choose_base(params, err, function(base)
        if base then
          create(vim.tbl_extend('force', params, { base = base }), opts, done)
        else
          done(err)
        end
      end)
    end
    done(err)
    if session and is_still_here() then
      state.remember({ session })
      require('agentty.views.transcript').open(session.id, opts)
    elseif session then
      notify.info('Created: ' .. session.title)
    end
  end)
end

--- The function that hands a recipient's prompts to the host.
---@param recipient agentty.Recipient|{ opts?: agentty.Options }
---@param replaces? agentty.Replaced
function M.submitter(recipient, replaces)
  return function(prompt, images, done, choices)
    local params = { prompt = prompt, images = #images > 0 and images or nil }
    if not recipient.session then
      params.project, params.draft = recipient.project, recipient.name == 'draft' or nil
      return create(vim.tbl_extend('force', recipient.params or {}, params, choices), recipient.opts, done)
    end
    params.id, params.operation = recipient.session, replaces and replaces.operation
    local method = replaces and 'session.requeue' or recipient.steers and 'session.steer' or 'session.reply'
    host.request(method, params, function(err, session)
      done(err)
      local transcript = session and require('agentty.ui.router').find('transcript', session.id)
      if transcript and #transcript:windows() > 0 then
        require('agentty.views.transcript').follow(transcript)
      elseif session then
        notify.info('Sent to: ' .. session.title)
      end
    end)
  end
end

--- With text it is sent at once; without, the composer opens.
local function write(recipient, opts, content)
  if opts.args then
    composer.send(recipient, { text = content, images = {} })
  else
    composer.open(recipient, opts, content)
  end
end

for _, name in ipairs({ 'new', 'draft' }) do
  ---@param folder string
  ---@param opts agentty.Options
  M[name] = function(folder, opts)
    write({ name = name, project = folder, opts = opts }, opts, require('agentty.actions.prompt_context').attach(opts))
  end
end

--- Like `new`, for a session that needs more than a prompt.
---@param folder string
---@param start { params: table, title?: string, text?: string } `text` goes into a composer that is empty
---@param opts agentty.Options
function M.start(folder, start, opts)
  local recipient = { name = 'new', project = folder, opts = opts, params = start.params, title = start.title }
  local content = require('agentty.actions.prompt_context').attach(opts)
  write(recipient, opts, content or not composer.has_text(recipient) and start.text or nil)
end

local function reply(place, opts, steers)
  local id
  id, opts.args = target.split_id(opts.args)
  local content = require('agentty.actions.prompt_context').attach(opts)
  local function give_up(message)
    if opts.args then
      composer.keep({ project = place.folder }, content)
    end
    return message and notify.error(message)
  end
  local function reply_to(session)
    local recipient = { session = session.id, steers = steers }
    if session.group == 'archive' and not content and not composer.has_text(recipient) then
      return notify.warn('This session is closed. :Agentty new starts another.')
    end
    write(recipient, opts, content)
  end

  -- The composer of a session in sight opens even while the host is down.
  local known = state.sessions[id or target.session_at(place)]
  if known then
    return reply_to(known)
  end
  host.connect(function(err)
    if err then
      return give_up(err)
    end
    id = id or target.session_at(place)
    if id then
      target.session(id, reply_to, give_up)
    else
      target.choose_session(place.folder, steers and 'steer' or 'reply', reply_to, give_up)
    end
  end)
end

---@param place agentty.Place
---@param opts agentty.Options
function M.reply(place, opts)
  reply(place, opts, false)
end

--- Like `reply`, but into the running turn.
---@param place agentty.Place
---@param opts agentty.Options
function M.steer(place, opts)
  reply(place, opts, true)
end

--- Takes the queued prompt under the cursor, or else the newest, back into the composer.
---@param id string
function M.unqueue(id)
  require('agentty.views.composer.queued').take_back(id)
end

--- Stops a session. The prompts that were waiting come back to its composer.
---@param id string
function M.stop(id)
  host.call('session.stop', { id = id }, function()
    require('agentty.views.composer.queued').reclaim(id)
  end)
end

return M
