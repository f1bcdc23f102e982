--- A session's transcript: agentty://transcript/<id>.
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local tail = require('agentty.views.transcript.tail')
local views = require('agentty.ui.router')

local M = {}

---@class agentty.TranscriptView: agentty.View
---@field document? agentty.Document
---@field loaded? agentty.Loaded
---@field generation? integer the snapshot under which the session was last fetched
---@field status? string the session's, as last drawn
---@field shows_summary boolean
---@field sections? agentty.Row[][]
---@field covered? integer rows at the bottom that a float hides

local function is_followed(view, win)
  return view.document:is_followed_in(win)
end

--- Questions and approvals come up by themselves only for a user who is watching the end of this transcript.
local function offer_prompts(view)
  local session, mode = state.sessions[view.session], vim.api.nvim_get_mode()
  local is_watched = view:alive()
    and view.buf == vim.api.nvim_get_current_buf()
    and mode.mode == 'n'
    and not mode.blocking
  if
    session
    and state.connected
    and is_watched
    and view.document
    and is_followed(view, vim.api.nvim_get_current_win())
  then
    require('agentty.actions.answer').offer(session)
  end
end

local function draw_tail(view)
  local session = state.sessions[view.session]
  if session and view.sections and view.document then
    view.document:set_tail(tail.rows(view, session, view.sections))
  end
end

---@param view agentty.TranscriptView
local function draw(view)
  local session = state.sessions[view.session]
  if not (session and view.document) then
    return
  end
  view.sections = tail.sections(view, session)
  draw_tail(view)
  view:set_winbar(require('agentty.views.transcript.header')(session, view:width()))
  if session.approval or session.status == 'Question' then
    vim.schedule(function()
      offer_prompts(view)
    end)
  end
end

local function refresh(view)
  local session = state.sessions[view.session]
  if session.status == 'Done' and view.status ~= 'Done' then
    local is_being_read = view.document
      and not vim.iter(view:windows()):all(function(win)
        return is_followed(view, win)
      end)
    view.shows_summary = session.summary ~= nil and not is_being_read
  end
  view.status, view.project = session.status, session.project
  require('agentty.views.transcript.loader').sync(view, draw)
  draw(view)
  views.animate()
end

local function show_message(view, message, highlight)
  view.document, view.loaded = nil, nil
  require('agentty.ui.paint').set_lines(view.buf, 0, -1, require('agentty.ui.text').lines(message))
  view.message_highlight = highlight
end

local function connect(view)
  view.generation = nil
  require('agentty.actions.target').session(view.session, function()
    view.generation = state.generation
    -- Its request and its base are followed even if the list is never opened.
    require('agentty.host').request('session.watch', { id = view.session }, function() end)
    return view:alive() and refresh(view)
  end, function(message)
    view.generation = state.generation
    return view:alive() and show_message(view, message, 'AgenttyError')
  end)
end

local function highlight(view, line)
  if not view.document then
    return view.message_highlight
  end
  local style, row = view.document:at(line)
  if not style then
    return row
  elseif style.code and not style.undone then
    local is_covered = style.language and require('agentty.views.transcript.code').covers(view.buf, style.language)
    return not is_covered and 'AgenttyCode' or nil
  elseif style.highlight and style.highlight ~= 'AgenttyPrompt' then
    return style.highlight
  end
  local content = vim.api.nvim_buf_get_lines(view.buf, line - 1, line, false)[1] or ''
  return require('agentty.views.transcript.markdown').highlight(content, style.highlight)
end

--- For 'statuscolumn': a bar beside prompts, which is no part of the text.
function M.gutter()
  local view = views.get()
  local style = view and view.document and view.document:at(vim.v.lnum)
  return style and style.kind == 'prompt' and (style.undone and '┆' or '▎') or ' '
end

local function opener(mods)
  return function(view)
    local session = state.sessions[view.session]
    if vim.fn.foldclosed('.') ~= -1 then
      vim.cmd.foldopen()
    elseif session and not require('agentty.views.transcript.links').open(session, { mods = mods and mods() }) then
      notify.warn("There is no file of this session's under the cursor.")
    end
  end
end

local function turn_mover(step)
  return function(view)
    local styles, remaining = view.document and view.document.styles or {}, vim.v.count1
    local line, last = vim.fn.line('.'), step > 0 and vim.fn.line('$') or 1
    while line ~= last and remaining > 0 do
      line = line + step
      remaining = remaining - (styles[line] and styles[line].starts_turn and 1 or 0)
    end
    vim.cmd("normal! m'")
    vim.api.nvim_win_set_cursor(0, { line, 0 })
  end
end

local function toggle(view)
  local session = state.sessions[view.session]
  if not (session and session.status == 'Done' and session.summary) then
    return notify.info('A session that is done can switch between its summary and its output.')
  end
  view.shows_summary = not view.shows_summary
  refresh(view)
end

local keys = require('agentty.ui.keys').openers('Open the file named here', opener)
vim.list_extend(keys, {
  { 'gf', 'open', desc = keys[1].desc, run = keys[1].run },
  { ']]', 'next', desc = 'Next turn', run = turn_mover(1), mode = { 'n', 'x', 'o' } },
  { '[[', 'previous', desc = 'Previous turn', run = turn_mover(-1), mode = { 'n', 'x', 'o' } },
  { '~', 'toggle', desc = 'Summary or output, once done', run = toggle },
  { '-', 'list' },
})
vim.list_extend(keys, require('agentty.ui.session_keys'))

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-transcript',
  keys = keys,
  window = {
    wrap = true,
    linebreak = true,
    breakindent = true,
    smoothscroll = true,
    cursorline = false,
    foldmethod = 'manual',
    foldenable = true,
    foldlevel = 0,
    foldtext = "v:lua.require'agentty.views.transcript.folds'.text()",
    fillchars = 'fold: ,eob: ',
    winhighlight = 'Folded:AgenttyTool',
    statuscolumn = "%#AgenttyPrompt#%{v:lua.require'agentty.views.transcript'.gutter()}",
  },

  load = function(view)
    view.session, view.shows_summary = view.path, false
    require('agentty.ui.paint').highlight_with(view.buf, function(line)
      return highlight(view, line)
    end)
    vim.api.nvim_create_autocmd('WinEnter', {
      group = views.group,
      buffer = view.buf,
      callback = vim.schedule_wrap(function()
        offer_prompts(view)
      end),
    })
    if not state.connected then
      show_message(view, 'Connecting…', 'AgenttyMuted')
    end
    connect(view)
  end,

  update = function(view, change)
    if not view.generation or not change.sessions[view.session] then
      return
    elseif state.connected and view.generation ~= state.generation then
      connect(view)
    elseif state.sessions[view.session] then
      refresh(view)
    elseif view.status then
      view:set_winbar({ { ' Deleted', 'AgenttyMuted' } })
      show_message(view, 'This session was deleted. :Agentty recover brings its work back.', 'AgenttyMuted')
    end
  end,

  shown = function(view, win)
    if view.document then
      require('agentty.views.transcript.folds').renew(view.document, win)
      draw(view)
    end
  end,

  resize = function(view)
    draw(view)
    return view.document and view.document:pin_end()
  end,

  tick = function(view)
    local session = state.sessions[view.session]
    if session and require('agentty.ui.badges').activity(session) then
      draw_tail(view)
      return true
    end
  end,
}

--- Keeps the end of a session's transcript above a float that covers the last `rows` of the screen.
---@param id string
---@param rows integer
function M.make_room(id, rows)
  local view = views.find('transcript', id)
  if view then
    local fits = vim.iter(view:windows()):all(function(win)
      return vim.api.nvim_win_get_height(win) > rows + 2
    end)
    view.covered = fits and rows or 0
    draw_tail(view)
  end
end

--- Takes a transcript's windows to its end, where the reply to what the user has just sent will appear.
---@param view agentty.TranscriptView
function M.follow(view)
  for _, win in ipairs(view:windows()) do
    vim.api.nvim_win_set_cursor(win, { vim.api.nvim_buf_line_count(view.buf), 0 })
  end
end

--- The queued prompt under the cursor, if that is in this session's transcript.
---@param id string
---@return integer? operation
function M.queued_at_cursor(id)
  local view = views.find('transcript', id)
  local row = view and view == views.get() and view.document and select(2, view.document:at(vim.fn.line('.')))
  return row and row.operation or nil
end

---@param id string
---@param opts? agentty.Options
function M.open(id, opts)
  local view = views.open('transcript', id, opts)
  if view.generation and not state.connected then
    connect(view)
  end
end

return M
