--- A published session's request: its draft state, the forge's own merge, and its CI.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local NO_REQUEST = 'This session has no open pull or merge request. :Agentty publish opens one.'

---@param session agentty.Session
local function open_request(session)
  local request = (session.published or {}).request
  return request and request.state == 'open' and request or nil
end

local function publish(id, params)
  host.call('session.publish', vim.tbl_extend('error', params, { id = id }))
end

local function merge(id, opts, auto)
  local session = state.sessions[id]
  local request, tree = open_request(session), require('agentty.views.diff').shown_tree(id) or session.tree
  local question = {
    ('Have the forge merge #%d%s?'):format(request.number, auto and ', once its rules are met' or ' now'),
    text.truncate(session.title, 60),
    request.ci and request.ci ~= 'passed' and ('Its CI is %s.'):format(request.ci == 'failed' and 'red' or 'running')
      or nil,
  }
  require('agentty.ui.confirm')(table.concat(question, '\n'), opts, function()
    host.call('session.merge_request', { id = id, auto = auto, tree = tree })
  end)
end

---@class agentty.RequestChoice
---@field name string
---@field desc string
---@field fits fun(request: table): boolean?
---@field run fun(id: string, opts: agentty.Options)

---@type agentty.RequestChoice[]
local CHOICES = {
  {
    name = 'merge',
    desc = 'Merge on the forge, or join its queue',
    fits = function(request)
      return not request.draft and request.merging ~= 'queued'
    end,
    run = function(id, opts)
      merge(id, opts, false)
    end,
  },
  {
    name = 'auto',
    desc = "Merge once the forge's rules are met",
    fits = function(request)
      return not request.draft and not request.merging
    end,
    run = function(id, opts)
      merge(id, opts, true)
    end,
  },
  {
    name = 'hold',
    desc = "Call off the forge's merge",
    fits = function(request)
      return request.merging ~= nil
    end,
    run = function(id)
      publish(id, { auto_merge = false })
    end,
  },
  {
    name = 'ready',
    desc = 'Mark ready for review',
    fits = function(request)
      return request.draft
    end,
    run = function(id)
      publish(id, { draft = false })
    end,
  },
  {
    name = 'draft',
    desc = 'Turn into a draft',
    fits = function(request)
      return not request.draft
    end,
    run = function(id)
      publish(id, { draft = true })
    end,
  },
}

local function choose(id, request, opts)
  local fitting = vim.tbl_filter(function(choice)
    return choice.fits(request)
  end, CHOICES)
  vim.ui.select(fitting, {
    prompt = ('Request #%d'):format(request.number),
    kind = 'agentty.request',
    format_item = function(choice)
      return choice.desc
    end,
  }, function(choice)
    return choice and open_request(state.sessions[id] or {}) and choice.run(id, opts)
  end)
end

---@param id string
---@param opts agentty.Options `args` is the name of a choice; without one, they are offered
function M.run(id, opts)
  local request = open_request(state.sessions[id])
  local named = vim.iter(CHOICES):find(function(choice)
    return choice.name == opts.args
  end)
  if opts.args and not named then
    notify.error((':Agentty request takes draft, ready, merge, auto or hold, not "%s".'):format(opts.args))
  elseif not request and opts.args == 'draft' then
    require('agentty.actions.forge.publish').request(id, { bang = opts.bang }, { draft = true })
  elseif not request then
    notify.warn(NO_REQUEST)
  elseif named then
    named.run(id, opts)
  else
    choose(id, request, opts)
  end
end

--- For the question before a merge here: a warning, and the answer that merges on the forge instead.
---@param session agentty.Session
---@return string? caution, { key: string, label: string, run: fun() }? answer
function M.instead_of_merge(session)
  local request = open_request(session)
  if not request then
    return nil
  end
  local function run()
    M.run(session.id, {})
  end
  return ('Merged here, its request #%d stays open.'):format(request.number),
    { key = 'f', label = 'on the forge', run = run }
end

---@param id string
function M.fix_ci(id)
  notify.info("Fetching the failed jobs' logs…")
  host.call('session.fix_ci', { id = id }, function(session)
    notify.info('Sent to: ' .. session.title)
  end)
end

return M
