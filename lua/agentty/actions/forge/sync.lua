--- :Agentty sync
local host = require('agentty.host')
local notify = require('agentty.ui.notify')

local M = {}

---@param project string
---@param opts agentty.Options
function M.run(project, opts)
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

return M
