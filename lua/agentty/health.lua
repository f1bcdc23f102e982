--- :checkhealth agentty. A health report is written in one go, so this alone waits, and only for so long.
local paths = require('agentty.host.paths')

local M = {}

local health = vim.health
local PROGRAM_TIMEOUT_MS, HOST_TIMEOUT_MS = 10000, 60000

---@return boolean succeeded, string output
local function run(argv)
  local started, process = pcall(vim.system, argv, { text = true, cwd = '/', timeout = PROGRAM_TIMEOUT_MS })
  if not started then
    return false, tostring(process):match('E%u+: [^:]*') or tostring(process)
  end
  local result = process:wait()
  return result.code == 0, vim.trim(result.stdout .. result.stderr)
end

--- Calls `start` with a callback, and returns what that gets: an error, or nil and a result.
local function await(start)
  local outcome
  start(function(err, result)
    outcome = { err = err, result = result }
  end)
  vim.wait(HOST_TIMEOUT_MS, function()
    return outcome ~= nil
  end, 20)
  outcome = outcome or { err = 'The host did not answer within a minute. :Agentty log may say why.' }
  return outcome.err, outcome.result
end

local function ask(method, params)
  return await(function(callback)
    require('agentty.host').request(method, params, callback)
  end)
end

---@return boolean usable
local function check_version(name, command, least, advice)
  local succeeded, output = run({ command, '--version' })
  local version = succeeded and vim.version.parse(output:match('%d+%.%d+%.?%d*') or '')
  if not version then
    health.error(('Cannot run %s: %s'):format(command, output), advice)
  elseif vim.version.lt(version, vim.version.parse(least)) then
    health.error(('%s %s is too old: %s or later is needed.'):format(name, version, least), advice)
  else
    health.ok(('%s %s'):format(name, version))
    return true
  end
  return false
end

local function check_options()
  local problems = require('agentty.config').problems()
  for _, problem in ipairs(problems) do
    health.warn(problem)
  end
  if #problems == 0 then
    health.ok('The options are valid.')
  end
end

---@return boolean running
local function check_host()
  -- Not through host.connect(), which would ask about building in the middle of the report.
  local failure = await(function(callback)
    require('agentty.host.launch').connect(function(link, problem)
      callback(problem, link and link.close())
    end, function() end)
  end)
  if failure then
    health.error(failure.error or failure, failure.build and 'Run :Agentty build.' or nil)
    return false
  end
  local err, info = ask('host.info')
  if err then
    health.error(err)
    return false
  end
  health.ok(('Host %s is running as process %d.'):format(info.version, info.pid))
  health.info('Data folder: ' .. info.root)
  local _, build = ask('editor.build', { plugin = paths.plugin })
  if build and build.stale then
    health.warn('The sources are newer than the build.', 'Run :Agentty build.')
  elseif build then
    health.ok('The build is up to date.')
  end
  return true
end

local function check_agent(agent)
  local login = agent.login or {}
  local detail = login.detail and login.detail ~= '' and ': ' .. login.detail or ''
  if not agent.installed then
    health.info(('%s is not installed. %s'):format(agent.name, agent.hint))
  elseif login.state == 'logged-in' then
    health.ok(('%s is logged in%s'):format(agent.name, detail))
  elseif login.state == 'logged-out' then
    health.warn(('%s is not logged in%s'):format(agent.name, detail))
  else
    health.ok(('%s is installed; its login is unknown%s'):format(agent.name, detail))
  end
end

local function check_agents()
  local err, agents = ask('host.health')
  if err then
    return health.error(err)
  end
  vim.iter(agents):each(check_agent)
  if not vim.iter(agents):any(function(agent)
    return agent.installed
  end) then
    health.error('No agent CLI is on PATH, so no turn can run.', 'Install one, or set agents.<name>.command.')
  end
end

--- What of the user's own set-up each installed agent has in the project of the working directory.
local function check_setups()
  local err, setups = ask('project.health', { project = vim.fn.getcwd() })
  if err then
    return health.info('Run this in a repository to see what of your set-up each agent has there. ' .. err)
  end
  for _, setup in ipairs(setups) do
    health.start(('%s in this project'):format(setup.backend))
    for _, note in ipairs(setup.notes) do
      health[note.level](note.text)
    end
  end
end

local function check_forge(command, forge)
  if vim.fn.executable(command) == 0 then
    health.info(('%s is not installed. Without it, publishing to %s only pushes.'):format(command, forge))
  elseif run({ command, 'auth', 'status' }) then
    health.ok(('%s is logged in.'):format(command))
  else
    health.warn(
      ('%s is not logged in, or cannot reach %s.'):format(command, forge),
      ('Run `%s auth login`.'):format(command)
    )
  end
end

local function check_clipboard()
  local clipboard = require('agentty.views.composer.images').clipboard()
  if not clipboard then
    health.info('There is no desktop clipboard here. /image PATH attaches an image.')
  elseif vim.fn.executable(clipboard.image[1]) == 0 then
    health.warn('Images cannot be pasted.', ('Install %s.'):format(clipboard.image[1]))
  else
    health.ok(('Images are pasted with %s.'):format(clipboard.image[1]))
  end
end

function M.check()
  health.start('Installation')
  check_options()
  check_version('git', 'git', '2.38', 'Install git 2.38 or later.')
  local advice = 'Install Node 20.19 or later, or set the `node` option to its path.'
  if check_version('Node', paths.node(), '20.19', advice) and check_host() then
    health.start('Agents')
    check_agents()
    check_setups()
  end
  health.start('Forges')
  check_forge('gh', 'GitHub')
  check_forge('glab', 'GitLab')
  health.start('Clipboard')
  check_clipboard()
end

return M
