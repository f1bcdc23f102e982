--- The session list: agentty://list/<folder>.
local format = require('agentty.ui.format')
local order = require('agentty.views.list.order')
local state = require('agentty.host.state')
local target = require('agentty.actions.target')
local text = require('agentty.ui.text')

local M = {}

local ARCHIVE_PAGE = 50

---@class agentty.ListView: agentty.View
---@field is_open? boolean the host has said which project this is
---@field generation? integer the snapshot that it was opened under
---@field groups table<string, agentty.Session[]>
---@field branches table<string, string> what joins each stacked session to its parent
---@field layout agentty.ListLayout
---@field page? agentty.ListPage
---@field archived integer
---@field archive? agentty.Session[] nil while folded
---@field wanted? string the session to put the cursor on

local function item_at(view, win)
  return view.page and view.page.items[vim.api.nvim_win_get_cursor(win)[1]]
end

local function first_session_line(page)
  for line = 1, #page.rows do
    if page.items[line] and page.items[line].session then
      return line
    end
  end
  return 1
end

--- Draws, keeping each window's cursor on its session.
---@param view agentty.ListView
local function draw(view)
  local old, page, moves = view.page, require('agentty.views.list.page').build(view), {}
  for _, win in ipairs(view:windows()) do
    local line, item = vim.api.nvim_win_get_cursor(win)[1], item_at(view, win)
    local now = item and item.key ~= 'more' and page.lines[item.key]
    if not old or not next(old.items) then
      line = page.lines[view.wanted] or first_session_line(page)
    elseif now then
      line = now + (line > old.lines[item.key] and page.items[now + 1] == page.items[now] and 1 or 0)
    end
    moves[win] = math.min(line, #page.rows)
  end
  view.page = page
  view:render(page.rows)
  for win, line in pairs(moves) do
    local cursor = vim.api.nvim_win_get_cursor(win)
    if cursor[1] ~= line then
      vim.api.nvim_win_set_cursor(win, { line, cursor[2] })
    end
  end
end

local function draw_winbar(view, project)
  local distance = format.distance(project.upstream)
  local branch = project.branch or view.is_open and 'detached HEAD'
  local left = {
    { ' ' .. project.name, 'AgenttyTitle' },
    { branch and ' · ' .. branch .. (distance ~= '' and ' ' .. distance or '') or '' },
  }
  if not state.connected then
    left[3] = { ' · the host has stopped; :edit starts it', 'AgenttyWarning' }
  elseif project.activity then
    left[3] = { ' · ' .. project.activity, 'AgenttyWorking' }
  end
  local help = view.keys.help and not view.spec.rows.is_narrow and view.keys.help .. ' help ' or ''
  view:set_winbar(text.truncate_row(left, view:width() - #help - 1), { { help, 'AgenttyMuted' } })
end

---@param view agentty.ListView
local function arrange(view)
  local project, sessions = state.projects[view.project], state.open_sessions(view.project)
  view.groups, view.archived = {}, project.archived
  for _, session in ipairs(sessions) do
    view.groups[session.group] = view.groups[session.group] or {}
    table.insert(view.groups[session.group], session)
  end
  view.branches = {}
  for name, group in pairs(view.groups) do
    if name == 'merging' or name == 'attention' and view.spec.rows.is_narrow then
      table.sort(group, name == 'merging' and order.first_to_land or order.longest_waiting)
    end
    view.groups[name] = name == 'merging' and group or order.as_tree(group, view.branches)
  end
  view.layout = view.spec.rows.layout(vim.list_extend(sessions, view.archive or {}), view:width())
  draw_winbar(view, project)
  draw(view)
end

--- Fetches the archive from `offset` on, until it holds `count` sessions.
local function load_archive(view, offset, count)
  local ticket = {}
  view.archive_ticket = ticket
  local function fetch(loaded)
    local params = { project = view.project, offset = #loaded, limit = ARCHIVE_PAGE }
    view:request('session.archive', params, function(sessions)
      if view.archive_ticket ~= ticket then
        return
      end
      state.remember(sessions)
      vim.list_extend(loaded, sessions)
      if #sessions == ARCHIVE_PAGE and #loaded < count then
        return fetch(loaded)
      end
      view.archive = loaded
      arrange(view)
    end)
  end
  fetch(vim.list_slice(view.archive or {}, 1, offset))
end

local function toggle_archive(view)
  if view.archive then
    view.archive, view.archive_ticket = nil, nil
    arrange(view)
  elseif view.page then
    load_archive(view, 0, ARCHIVE_PAGE)
  end
end

---@param view agentty.ListView
local function connect(view)
  view.generation = nil
  target.project(view.project, function(project)
    if view:alive() then
      view.project, view.is_open, view.generation = project.path, true, state.generation
      arrange(view)
      require('agentty.ui.router').animate()
      return view.archive and load_archive(view, 0, #view.archive)
    end
  end, function(message)
    if view:alive() and view.page and not state.connected then
      view.generation = state.generation
      arrange(view)
    elseif view:alive() then
      view.is_open, view.page, view.generation = false, nil, state.generation
      vim.tbl_map(function(win)
        vim.api.nvim_set_option_value('wrap', true, { win = win, scope = 'local' })
        vim.api.nvim_set_option_value('linebreak', true, { win = win, scope = 'local' })
      end, view:windows())
      view:say('\n' .. message, 'AgenttyError')
    end
  end)
end

local function opener(mods)
  return function(view)
    local item = item_at(view, 0) or {}
    if item.session then
      require('agentty.views.transcript').open(item.session, { mods = mods and mods() })
    elseif item.key == 'archive' then
      toggle_archive(view)
    elseif item.key == 'more' then
      load_archive(view, #view.archive, #view.archive + ARCHIVE_PAGE)
    end
  end
end

local function mover(step)
  return function(view)
    local line, remaining = vim.fn.line('.'), vim.v.count1
    for candidate = line + step, step > 0 and vim.fn.line('$') or 1, step do
      local item = view.page and view.page.items[candidate]
      if remaining > 0 and item and item.session and view.page.lines[item.key] == candidate then
        line, remaining = candidate, remaining - 1
      end
    end
    vim.api.nvim_win_set_cursor(0, { line, 0 })
  end
end

local keys = require('agentty.ui.keys').openers('Open the transcript', opener)
vim.list_extend(keys, require('agentty.ui.session_keys'))
vim.list_extend(keys, {
  { 'C', 'draft' },
  { 'A', 'race' },
  { 'p', 'sync' },
  { '-', 'projects' },
  { 'gs', 'settings' },
  { 'gS', 'stats' },
  { 'za', 'archive', desc = 'Fold or unfold the archive', run = toggle_archive },
  { ']]', 'next', desc = 'Next or previous session', run = mover(1) },
  { '[[', 'previous', desc = 'Next or previous session', run = mover(-1) },
})

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-list',
  keys = keys,
  rows = require('agentty.views.list.rows'),
  window = { cursorline = true, foldenable = false },

  load = function(view)
    view.project = '/' .. view.path
    view:set_winbar({ { ' ' .. vim.fs.basename(view.project), 'AgenttyTitle' } })
    view:say(state.connected and '' or '\n Connecting…')
    connect(view)
    -- A project that the snapshot knows is painted while the host still asks git about it.
    require('agentty.host').connect(function(err)
      return not err and view:alive() and not view.generation and state.projects[view.project] and arrange(view)
    end)
  end,

  update = function(view, change)
    if state.connected and view.generation and view.generation ~= state.generation then
      return connect(view)
    elseif not view.is_open then
      return
    elseif
      view.archive
      and state.connected
      and (change.all or state.projects[view.project].archived ~= view.archived)
    then
      load_archive(view, 0, #view.archive)
    end
    arrange(view)
  end,

  resize = function(view)
    return view.is_open and arrange(view)
  end,

  tick = function(view)
    if view.page and view.page.moving then
      draw(view)
      return true
    end
  end,

  session_at_cursor = function(view)
    return (item_at(view, 0) or {}).session
  end,
}
M.view.shown = M.view.resize

--- Opens the list of the project that holds `folder`, with the cursor on the session that the user comes from.
---@param folder string
---@param opts? agentty.Options
function M.open(folder, opts)
  local from = target.here().session
  local view = require('agentty.ui.router').open('list', target.top_of(folder):sub(2), opts)
  view.wanted = from
  if view.page and view.page.lines[from] then
    vim.api.nvim_win_set_cursor(0, { view.page.lines[from], 0 })
  end
  if view.generation and not (view.is_open and state.connected) then
    connect(view)
  end
end

--- A list shows one project for good, so asking again from there follows the directory.
---@param folder string
---@param opts? agentty.Options
function M.open_here(folder, opts)
  local current = require('agentty.ui.router').get()
  M.open(current and current.name == 'list' and vim.fn.getcwd() or folder, opts)
end

return M
