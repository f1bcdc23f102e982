--- :Agentty from: a session that starts from a branch, a request or an issue.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local LEADS = {
  issue = { 'issue   ', 'AgenttyWarning' },
  request = { 'request ', 'AgenttyPath' },
  branch = { 'branch  ', 'AgenttyMuted' },
}

local function is_reference(word)
  return word:find('^[#!]?%d+$') or word:find('^https?://')
end

local function create(folder, from, opts)
  local still_here = require('agentty.ui.window').still_here()
  host.call('session.create', { project = folder, from = from }, function(session)
    state.remember({ session })
    if not still_here() then
      return notify.info('Created: ' .. session.title)
    end
    require('agentty.views.transcript').open(session.id, opts)
  end)
end

--- An issue is somebody else's text, so it goes to the composer even when a prompt was given.
local function start_one(folder, from, prompt, opts)
  host.request('project.source', { project = folder, from = from }, function(err, source)
    if err then
      if prompt then
        require('agentty.views.composer').keep({ project = folder }, prompt)
      end
      return notify.error(err)
    end
    local start = { params = { from = source.from }, title = 'From ' .. text.truncate(source.title, 30) }
    if source.quoted then
      local recipient = { name = 'new', project = folder, opts = opts, title = start.title }
      recipient.params = { from = source.from, quoted = true }
      local composer = require('agentty.views.composer')
      local quoted = not composer.has_text(recipient) and source.quoted or nil
      composer.open(recipient, opts, quoted and prompt and quoted .. '\n\n' .. prompt or quoted or prompt)
    elseif prompt then
      require('agentty.actions.prompts').start(folder, start, { mods = opts.mods, args = prompt })
    else
      create(folder, source.from, opts)
    end
  end)
end

local function start_read(folder, issues)
  for _, issue in ipairs(issues) do
    host.request(
      'session.create',
      { project = folder, from = issue.from, prompt = issue.quoted, quoted = true },
      function(err, session)
        if err then
          return notify.error(err)
        end
        notify.info('Started: ' .. session.title)
      end
    )
  end
end

--- Shows the text of all the issues, and starts a session for each at one key.
local function start_several(folder, wanted, issues)
  local from = wanted[#issues + 1]
  if from then
    return host.call('project.source', { project = folder, from = from }, function(source)
      if not source.quoted then
        return notify.error(('Only issues can be started several at once, and %s is a %s.'):format(from, source.kind))
      end
      start_several(folder, wanted, vim.list_extend(issues, { source }))
    end)
  end
  local parts = { ('Start a session for each of these %d issues? Read them to the end first.'):format(#issues) }
  for _, issue in ipairs(issues) do
    parts[#parts + 1] = ('── %s\n%s'):format(issue.from, issue.text)
  end
  require('agentty.ui.confirm')(table.concat(parts, '\n\n'), {}, function()
    start_read(folder, issues)
  end)
end

local function items_of(sources)
  local items = {}
  for index, item in ipairs(sources.items) do
    local label = ('#%d %s'):format(item.number, text.inline(item.title))
    items[index] = { value = item.url, label = label, lead = LEADS[item.kind], detail = text.inline(item.author) }
  end
  for _, branch in ipairs(sources.branches) do
    items[#items + 1] = { value = branch, label = branch, lead = LEADS.branch }
  end
  return items
end

local function pick(folder, opts)
  local Picker = require('agentty.views.picker')
  local choose_one = Picker.choosing(function(from)
    start_one(folder, from, nil, opts)
  end)
  local function choose(picker)
    local marked = picker:marked_values()
    if #marked == 0 then
      return choose_one(picker)
    end
    picker:finish(function()
      if #marked == 1 then
        return start_one(folder, marked[1], nil, opts)
      end
      start_several(folder, marked, {})
    end)
  end
  local picker = Picker.open({
    name = 'from',
    title = 'Start from',
    empty = 'No issue, request or branch.',
    keys = {
      { '<CR>', 'start', desc = 'Start from this, or from the marked issues', run = choose },
      { '<Tab>', 'mark', desc = 'Mark this issue, or not', run = Picker.toggle_mark },
    },
    hints = { { 'start', 'start' }, { 'mark', 'mark' } },
    item_for = function(query)
      return is_reference(query) and { value = query, label = query } or nil
    end,
  })
  host.request('project.sources', { project = folder }, function(err, sources)
    picker:set_items(sources and items_of(sources) or {})
    local problem = err or sources.problem
    return problem and notify.warn(problem)
  end)
end

---@param folder string
---@param opts agentty.Options `args` is what to start from and then a prompt, or several issues
function M.start(folder, opts)
  if not opts.args then
    return pick(folder, opts)
  end
  local words = vim.split(opts.args, '%s+', { trimempty = true })
  if #words > 1 and vim.iter(words):all(is_reference) then
    return start_several(folder, words, {})
  end
  local from, prompt = opts.args:match('^%s*(%S*)%s*(.*)$')
  start_one(folder, from, prompt ~= '' and prompt or nil, opts)
end

return M
