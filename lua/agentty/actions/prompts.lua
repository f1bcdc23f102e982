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
function M.submitter(recipient)
  return function(prompt, images, done, choices)
    local params = { prompt = prompt, images = #images > 0 and images or nil }
    if not recipient.session then
      params.project, params.draft = recipient.project, recipient.name == 'draft' or nil
      return create(vim.tbl_extend('error', params, choices), recipient.opts, done)
    end
    params.id = recipient.session
    host.request('session.reply', params, function(err, session)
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

---@param place agentty.Place
---@param opts agentty.Options
function M.reply(place, opts)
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
    local recipient = { session = session.id }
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
      target.choose_session(place.folder, 'reply', reply_to, give_up)
    end
  end)
end

--- Takes the queued prompt under the cursor, or else the newest, back into the composer.
---@param id string
function M.unqueue(id)
  local queued = state.sessions[id].queued
  if #queued == 0 then
    return notify.info('No prompt is waiting in this session.')
  end
  local operation = require('agentty.views.transcript').queued_at_cursor(id) or queued[#queued].operation
  local is_still_here = window.still_here()
  host.call('session.unqueue', { id = id, operation = operation }, function(taken)
    composer.keep({ session = id }, { text = taken.prompt, images = taken.images }, is_still_here())
  end)
end

return M
