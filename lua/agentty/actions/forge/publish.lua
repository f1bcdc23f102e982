--- Publishing a session's branch, and opening its pull or merge request.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

--- Asks for the remote branch's name the first time; afterwards the session keeps it.
---@param id string
---@param opts agentty.Options `args` is that name; a bang takes the session's own
---@param more? { draft?: boolean }
function M.request(id, opts, more)
  local session = state.sessions[id]
  local function publish(branch)
    host.call('session.publish', { id = id, branch = branch, draft = more and more.draft }, function()
      notify.info('Publishing…')
    end)
  end
  local has_branch = session.published and not session.published.read_only
  if opts.bang and not has_branch then
    return publish(opts.args or session.branch)
  elseif opts.args or has_branch or not state.allows(session, 'publish') then
    return publish(opts.args)
  end
  vim.ui.input({ prompt = 'Publish as remote branch: ', default = session.branch }, function(branch)
    if branch then
      publish(vim.trim(branch) ~= '' and vim.trim(branch) or nil)
    end
  end)
end

---@param id string
function M.browse(id)
  local request = (state.sessions[id].published or {}).request
  if not request then
    return notify.warn('This session has no pull or merge request. :Agentty publish opens one.')
  elseif not request.url:find('^https?://') then
    return notify.error('The forge gave an address that is not a web page: ' .. request.url)
  end
  local _, problem = vim.ui.open(request.url)
  if problem then
    notify.error(('Cannot open a browser (%s). The request is at %s'):format(problem, request.url))
  end
end

return M
