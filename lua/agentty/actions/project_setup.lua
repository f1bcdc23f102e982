--- What waits for the user's trust: a project's suggested settings, and a session that holds a stranger's code.
local confirm = require('agentty.ui.confirm')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

local QUESTIONS = {
  file = 'Trust these settings of .agentty.json? Its commands run as you.',
  guess = 'Set the project up like this? :Agentty settings changes it later.',
}
local NOTHING = {
  file = 'Nothing in .agentty.json waits for your trust.',
  guess = 'There is nothing to suggest for this project. :Agentty settings has its commands.',
}

--- A bang does not skip the question, which is the only place where the commands are shown.
---@param project string
function M.offer(project)
  host.call('project.offer', { project = project }, function(offer)
    if #offer.problems > 0 then
      notify.warn(table.concat(offer.problems, '\n'))
    end
    if #offer.lines == 0 then
      return #offer.problems == 0 and notify.info(NOTHING[offer.source])
    end
    confirm(QUESTIONS[offer.source] .. '\n\n' .. table.concat(offer.lines, '\n'), {}, function()
      host.call('project.accept', { project = project, source = offer.source, settings = offer.settings }, function()
        notify.info('The project is set up. Open sessions follow at their next step.')
      end)
    end)
  end)
end

---@param id string
---@param opts agentty.Options
function M.trust(id, opts)
  if not state.sessions[id].foreign_code then
    return notify.info("This session holds no stranger's code. :Agentty setup trusts .agentty.json.")
  end
  local question = "Trust this session's code? It gets your ignored files, such as .env, "
    .. "and the project's hooks and commands run it as you."
  confirm(question, opts, function()
    host.call('session.trust', { id = id })
  end)
end

return M
