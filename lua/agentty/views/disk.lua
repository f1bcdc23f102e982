--- What a project's worktrees and saved work take on disk.
local layout = require('agentty.ui.layout')
local notify = require('agentty.ui.notify')

local M = {}

local COLUMNS = { { 'Size', align = 'right' }, { 'What', shrinks = true }, { '' } }
local UNITS = { 'KB', 'MB', 'GB', 'TB' }

local function size(bytes)
  local value, unit = bytes / 1024, 1
  while value >= 1000 and unit < #UNITS do
    value, unit = value / 1024, unit + 1
  end
  return (unit > 1 and value < 10 and '%.1f %s' or '%.0f %s'):format(value, UNITS[unit])
end

local function draw(view)
  local use = view.use
  layout.heading(view, vim.fs.basename(view.project), { { { 'disk' } }, use and { { size(use.total) } } })
  if not use then
    return view:say(' Measuring…')
  end
  local records = {}
  local function add(bytes, what, note)
    records[#records + 1] = { { { size(bytes) } }, { { what } }, { { note or '', 'AgenttyMuted' } } }
  end
  for _, worktree in ipairs(use.worktrees) do
    local is_closed = worktree.status == 'Done' or worktree.status == 'Canceled'
    add(worktree.bytes, require('agentty.ui.text').inline(worktree.title), is_closed and 'left behind' or 'worktree')
  end
  add(use.checks, 'Checkouts for checks')
  add(use.saved, 'Saved work and checkpoints')
  local rows = layout.table(COLUMNS, records, view:width())
  local hints = { { 'free', 'free what can be made again' }, { 'discard_saved', 'also discard saved work' } }
  vim.list_extend(rows, { {}, { { ' ' .. require('agentty.ui.keys').hints(view.keys, hints), 'AgenttyMuted' } } })
  view:render(rows)
end

local function free(project, saved)
  notify.info('Freeing disk space…')
  require('agentty.host').call('project.free_disk', { project = project, saved = saved }, function(use)
    notify.info(('Freed %s; %s is still in use.'):format(size(use.freed), size(use.total)))
    local view = require('agentty.ui.router').find('disk', project)
    if view then
      view.use = use
      draw(view)
    end
  end)
end

local function discard_saved(view)
  local question = 'Discard all cancelled, deleted and rewound work?\n:Agentty recover cannot bring it back.'
  require('agentty.ui.confirm')(question, {}, function()
    free(view.project, true)
  end)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-disk',
  window = { cursorline = true },
  keys = {
    { '<CR>', 'open' },
    {
      'x',
      'free',
      desc = 'Free what can be made again',
      run = function(view)
        free(view.project, false)
      end,
    },
    { 'X', 'discard_saved', desc = 'Also discard the saved work', run = discard_saved },
    { '.', 'menu' },
    { '-', 'list' },
  },
  load = function(view)
    view.project = view.path
    view.refetch = require('agentty.ui.refetch')(view, 'project.disk', { project = view.path }, function(use)
      view.use = use
      draw(view)
    end)
    draw(view)
    view.refetch()
  end,
  shown = function(view)
    return view.use and view.refetch()
  end,
  resize = draw,
  session_at_cursor = function(view)
    return view.use and (view.use.worktrees[vim.fn.line('.') - 1] or {}).id
  end,
}

---@param project string
---@param opts agentty.Options
function M.open(project, opts)
  if opts.args == 'free' then
    free(project, false)
  elseif opts.args then
    notify.error((':Agentty disk takes "free" or nothing, not "%s".'):format(opts.args))
  else
    require('agentty.ui.router').open('disk', project, opts)
  end
end

return M
