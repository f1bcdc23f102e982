--- The whole list as rows: groups, the archive, and what to do when there is nothing.
local is_moving = require('agentty.views.list.rows').is_moving
local text = require('agentty.ui.text')

local M = {}

local GROUPS = {
  { 'attention', 'Needs you' },
  { 'working', 'Working' },
  { 'merging', 'Merge queue' },
  { 'drafts', 'Drafts' },
}

local WELCOME = {
  { 'new', 'start one: say what you want, and an agent does it in its own worktree' },
  { 'draft', 'write a draft to start later' },
  { 'help', 'see every key' },
}

--- What a line stands for.
---@alias agentty.ListItem { key: string, session?: string }

--- How a view of the list draws its sessions.
---@class agentty.ListRows
---@field layout fun(sessions: agentty.Session[], width: integer): table
---@field of fun(session: agentty.Session, layout: table, branch?: string): agentty.Row, agentty.Row?
---@field is_narrow? boolean

---@class agentty.ListPage
---@field rows agentty.Row[]
---@field items table<integer, agentty.ListItem> by line
---@field lines table<string, integer> the first line of each item's key
---@field moving boolean

---@param view agentty.ListView
---@return agentty.ListPage
function M.build(view)
  local page = { rows = {}, items = {}, lines = {}, moving = false }
  local rows_of = view.spec.rows
  local function add(row, item)
    local line = #page.rows + 1
    page.rows[line], page.items[line] = row, item
    if item then
      page.lines[item.key] = page.lines[item.key] or line
    end
  end
  local function add_heading(key, title, count, suffix)
    if not rows_of.is_narrow then
      add({})
    end
    add({
      { ' ' .. title, 'AgenttyHeading' },
      { rows_of.is_narrow and '' or (' (%d)%s'):format(count, suffix or ''), 'AgenttyMuted' },
    }, { key = key })
  end
  local function add_sessions(sessions)
    for _, session in ipairs(sessions) do
      local item = { key = session.id, session = session.id }
      local first, second = rows_of.of(session, view.layout, view.branches[session.id])
      add(first, item)
      if second then
        add(second, item)
      end
      page.moving = page.moving or is_moving(session)
    end
  end

  for _, group in ipairs(GROUPS) do
    local sessions = view.groups[group[1]]
    if sessions then
      add_heading(group[1], group[2], #sessions)
      add_sessions(sessions)
    end
  end

  if #page.rows == 0 then
    add({})
    add({ { view.archived > 0 and ' No open sessions.' or ' No sessions yet.' } })
    add({})
    for _, hint in ipairs(rows_of.is_narrow and { { 'new', 'start one' } } or WELCOME) do
      local key = view.keys[hint[1]] or (':Agentty ' .. hint[1])
      add({
        { '  ' .. key .. (' '):rep(math.max(3 - text.width(key), 0) + 1), 'AgenttyKey' },
        { hint[2], 'AgenttyMuted' },
      })
    end
  end

  if view.archived > 0 and not rows_of.is_narrow then
    add_heading('archive', 'Archive', view.archived, view.archive and '' or ' …')
    add_sessions(view.archive or {})
    if view.archive and #view.archive < view.archived then
      add({ { ('    … %d more'):format(view.archived - #view.archive), 'AgenttyMuted' } }, { key = 'more' })
    end
  end
  return page
end

return M
