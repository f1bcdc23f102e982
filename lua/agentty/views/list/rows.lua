--- A session's lines in the list.
local format = require('agentty.ui.format')
local badges = require('agentty.ui.badges')
local text = require('agentty.ui.text')

local M = {}

local LABEL, SIZE, TIME = 9, 3, 7
local INDENT = 2 + 2 + LABEL + 1
local WIDEST_MODEL, NARROW_MODEL, NARROWEST_TITLE = 28, 12, 26

---@class agentty.ListLayout
---@field width integer
---@field title integer
---@field model integer 0 hides a column
---@field totals integer
---@field marks integer 0 moves them to the second line
---@field key string equal for equal layouts

-- The host sends a new table for each change, so a session's table keys what was computed from it.
local cache = setmetatable({}, { __mode = 'k' })

local function measured(session)
  if not cache[session] then
    local totals = session.added + session.removed > 0 and format.totals(session) or {}
    local short = badges.short(session)
    cache[session] = {
      totals = totals,
      short = short,
      widths = {
        title = text.width(text.inline(session.title)) + (session.parent and 4 or 0),
        model = text.width(session.model),
        totals = text.row_width(totals),
        marks = text.row_width(short),
      },
    }
  end
  return cache[session]
end

--- Shares out `width` among the columns. The title gets what the others leave, and they give way when it is too little.
---@param sessions agentty.Session[]
---@param width integer
---@return agentty.ListLayout
function M.layout(sessions, width)
  local layout = { title = NARROWEST_TITLE, model = 0, totals = 0, marks = 0 }
  for _, session in ipairs(sessions) do
    for column, needed in pairs(measured(session).widths) do
      layout[column] = math.max(layout[column], needed)
    end
  end
  local function room()
    local used = INDENT + 2 + SIZE + TIME + 1
    for _, column in ipairs({ layout.model, layout.totals, layout.marks }) do
      used = used + (column > 0 and column + 1 or 0)
    end
    return width - used
  end
  layout.model = math.min(layout.model, WIDEST_MODEL)
  layout.model = math.min(layout.model, math.max(NARROW_MODEL, layout.model + room() - layout.title))
  for _, column in ipairs({ 'marks', 'model' }) do
    if room() < NARROWEST_TITLE - (column == 'model' and 8 or 0) then
      layout[column] = 0
    end
  end
  layout.title, layout.width = math.max(math.min(room(), layout.title + 2), 8), width
  layout.key = table.concat({ width, layout.title, layout.model, layout.totals, layout.marks }, ' ')
  return layout
end

local function model_label(model, width)
  local id = model:match('/(.*)') or model
  return text.fit(text.width(model) > width and text.width(id) <= width and id or model, width)
end

--- The part that does not move from frame to frame.
local function middle(session, layout, parts, branch)
  local title = text.fit(session.title, math.max(layout.title - text.width(branch), 1))
  local row = { { branch, 'AgenttyMuted' }, { title .. '  ', session.group == 'archive' and 'AgenttyMuted' or nil } }
  if layout.model > 0 then
    row[#row + 1] = { model_label(session.model, layout.model) .. ' ', 'AgenttyModel' }
  end
  row[#row + 1] = { ('%-3s'):format(#parts.totals > 0 and session.size or ''), 'AgenttyMuted' }
  if layout.totals > 0 then
    row[#row + 1] = { (' '):rep(layout.totals - parts.widths.totals + 1) }
    vim.list_extend(row, parts.totals)
  end
  return row
end

local function first_line(session, layout, parts)
  local status, has_worked = format.status(session), session.worked_ms > 0 or session.working_since
  local row = { { ('  %s %-9s '):format(status.icon or format.spinner(), status.label), status.highlight } }
  vim.list_extend(row, parts.middle)
  row[#row + 1] = { (' %7s'):format(has_worked and format.worked(session) or ''), 'AgenttyMuted' }
  if layout.marks > 0 and #parts.short > 0 then
    row[#row + 1] = { ' ' }
    vim.list_extend(row, parts.short)
  end
  return row
end

local function second_line(session, layout, parts, branch)
  local notes = session.group ~= 'archive' and badges.notes(session) or {}
  if session.parent and branch == '' and session.group ~= 'archive' then
    notes[#notes + 1] = { '└ on ' .. badges.rival({ with = session.parent }), 'AgenttyMuted' }
  end
  if session.delegated_by and session.group ~= 'archive' then
    notes[#notes + 1] = { 'for ' .. badges.rival({ with = session.delegated_by }), 'AgenttyMuted' }
  end
  local details = badges.joined(notes, ' · ')
  if layout.marks == 0 and #parts.short > 0 then
    details = vim.list_extend(
      vim.list_extend(vim.list_slice(parts.short), { #notes > 0 and { ' · ', 'AgenttyMuted' } or nil }),
      details
    )
  end
  local room, activity = layout.width - INDENT, badges.activity(session)
  if activity then
    table.insert(details, 1, #details > 0 and { ' · ', 'AgenttyMuted' } or { '' })
    local shown = text.truncate(activity, math.max(room - text.row_width(details), 24))
    table.insert(details, 1, { shown, session.approval and 'AgenttyAttention' or 'AgenttyMuted' })
  end
  return #details > 0 and vim.list_extend({ { (' '):rep(INDENT) } }, text.truncate_row(details, room)) or nil
end

--- Whether its lines change with time alone.
---@param session agentty.Session
function M.is_moving(session)
  return session.pending > 0 or session.working_since ~= nil or not format.status(session).icon
end

--- One line, and a second when there is more to say.
---@param session agentty.Session
---@param layout agentty.ListLayout
---@param branch? string what joins it to its parent
---@return agentty.Row, agentty.Row?
function M.of(session, layout, branch)
  local parts = measured(session)
  local is_new = parts.key ~= layout.key or parts.branch ~= branch
  if is_new then
    parts.key, parts.branch, parts.middle = layout.key, branch, middle(session, layout, parts, branch or '')
  end
  if is_new or M.is_moving(session) then
    parts.first = first_line(session, layout, parts)
  end
  -- These name another session, whose title may have changed.
  if
    is_new
    or parts.activity ~= session.activity
    or #session.conflicts > 0
    or session.parent
    or session.delegated_by
  then
    parts.activity, parts.second = session.activity, second_line(session, layout, parts, branch or '')
  end
  return parts.first, parts.second
end

return M
