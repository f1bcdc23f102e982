--- Changing a session's title, and the branch that it lands on.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

---@param id string
---@param opts agentty.Options `args` is the title; without it, the user is asked
function M.rename(id, opts)
  local function rename(title)
    return title and title:find('%S') and host.call('session.configure', { id = id, title = title })
  end
  if opts.args then
    return rename(opts.args)
  end
  vim.ui.input({ prompt = 'Title: ', default = state.sessions[id].title }, rename)
end

---@param id string
---@param opts agentty.Options `args` is the branch; without it, the user chooses
function M.base(id, opts)
  local session = state.sessions[id]
  local function move(base)
    return base
      and host.call('session.configure', { id = id, base = base }, function()
        notify.info(('Moving it onto %s.'):format(base))
      end)
  end
  if opts.args then
    return move(opts.args)
  end
  host.call('project.branches', { project = session.project }, function(branches)
    local others = vim.tbl_filter(function(branch)
      return branch ~= session.branch and (branch ~= session.base or session.parent ~= nil)
    end, branches)
    if #others == 0 then
      return notify.info(('The project has no branch other than %s.'):format(session.base))
    end
    vim.ui.select(others, { prompt = 'Land on which branch?', kind = 'agentty.branch' }, move)
  end)
end

return M
