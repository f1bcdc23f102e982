--- The session list in a narrow window beside the user's own: agentty://sidebar/<folder>.
local badges = require('agentty.ui.badges')
local format = require('agentty.ui.format')
local list = require('agentty.views.list')
local text = require('agentty.ui.text')
local views = require('agentty.ui.router')

local M = {}

local WIDTH = 33

local function figure_of(session)
  local progress = session.group == 'working' and format.todos(session)
  if progress or session.queue then
    return { { progress or '#' .. session.queue.place, 'AgenttyMuted' } }
  end
  return session.added + session.removed > 0 and format.totals(session) or {}
end

local function mark_of(session)
  local check = session.check
  local conflicts_with_base = vim.iter(session.conflicts):any(function(conflict)
    return conflict.with == session.base
  end)
  if session.unseen or conflicts_with_base or #session.held > 0 then
    return { ' !', 'AgenttyWarning' }
  elseif check and not check.stale then
    local sign, highlight = format.outcome(check.state)
    return { ' ' .. sign, highlight }
  end
  return { '' }
end

local function second_line(session, indent, width)
  local app = badges.app(session)
  local doing = session.queue and session.queue.state
    or session.resume_at and 'until ' .. format.clock(session.resume_at)
  doing = doing or badges.activity(session)
  local parts = { doing and { doing, session.approval and 'AgenttyAttention' or 'AgenttyMuted' } or app }
  parts[2] = doing and app or nil
  return parts[1]
    and vim.list_extend({ { (' '):rep(indent) } }, text.truncate_row(badges.joined(parts, ' · '), width - indent - 1))
end

local cache = setmetatable({}, { __mode = 'k' })

---@type agentty.ListRows
local ROWS = {
  is_narrow = true,
  layout = function(_, width)
    return { width = width }
  end,
  of = function(session, layout, branch)
    local status, width, key = format.status(session), layout.width, layout.width .. (branch or '')
    local lead =
      { { '  ' .. (branch or ''), 'AgenttyMuted' }, { (status.icon or format.spinner()) .. ' ', status.highlight } }
    local known = cache[session]
    if not (known and known.key == key and known.activity == session.activity) then
      local figure, mark, indent = figure_of(session), mark_of(session), text.row_width(lead)
      local room = width - indent - text.width(mark[1]) - text.row_width(figure) - 2
      local title = text.truncate(session.title, math.max(room, 4))
      local rest = vim.list_extend({ { title }, mark, { (' '):rep(room - text.width(title) + 1) } }, figure)
      known = { key = key, activity = session.activity, rest = rest, second = second_line(session, indent, width) }
      cache[session] = known
    end
    return vim.list_extend(lead, known.rest), known.second
  end,
}

local function is_sidebar(win)
  local view = views.get(vim.api.nvim_win_get_buf(win))
  return view ~= nil and view.name == 'sidebar'
end

local function close(win)
  if not pcall(vim.api.nvim_win_close, win, false) then
    -- It was the last window.
    vim.cmd('botright vnew')
    vim.api.nvim_win_close(win, false)
  end
end

--- Quitting the last other window of a tab page takes the sidebar along.
local function before_quit()
  local others, current = {}, vim.api.nvim_get_current_win()
  for _, win in ipairs(vim.api.nvim_tabpage_list_wins(0)) do
    others[#others + 1] = win ~= current and vim.api.nvim_win_get_config(win).relative == '' and win or nil
  end
  if #others == 1 and is_sidebar(others[1]) and vim.api.nvim_win_get_config(current).relative == '' then
    close(others[1])
  end
end

vim.api.nvim_create_autocmd(
  'QuitPre',
  { group = vim.api.nvim_create_augroup('agentty.sidebar', {}), callback = before_quit }
)

---@type agentty.ViewSpec
M.view = vim.tbl_extend('force', list.view, {
  filetype = 'agentty-sidebar',
  window = { cursorline = false, foldenable = false, fillchars = 'eob: ', statuscolumn = '', statusline = ' ' },
  rows = ROWS,
  close = function()
    close(vim.api.nvim_get_current_win())
  end,
  shown = function(view, win)
    vim.wo[win].winfixwidth, vim.wo[win].winfixbuf = true, true
    vim.fn.win_execute(win, 'clearjumps')
    list.view.shown(view, win)
  end,
})

--- Shows or hides the sidebar of this tab page. The cursor stays where it is.
---@param folder string
---@param opts agentty.Options with :botright or :belowright it goes on the right
function M.toggle(folder, opts)
  local shown = vim.iter(vim.api.nvim_tabpage_list_wins(0)):find(is_sidebar)
  if shown then
    return close(shown)
  end
  local buf = views.buffer('sidebar', require('agentty.actions.target').top_of(folder):sub(2))
  local side = ((opts.mods or {}).split or ''):find('right') and 'right' or 'left'
  local width = math.min(WIDTH, math.floor(vim.o.columns * 0.45))
  vim.api.nvim_open_win(buf, false, { split = side, win = -1, width = width })
end

return M
