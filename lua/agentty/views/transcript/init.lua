--- A session's transcript: agentty://transcript/<id>.
local loader = require('agentty.views.transcript.loader')
local state = require('agentty.host.state')
local tail = require('agentty.views.transcript.tail')
local views = require('agentty.ui.router')

local M = {}

---@class agentty.TranscriptView: agentty.View
---@field document? agentty.Document
---@field body? agentty.Body
---@field on_body fun(view: agentty.TranscriptView) follows each change to the body
---@field loaded? agentty.Loaded
---@field generation? integer the snapshot under which the session was last fetched
---@field status? string the session's, as last drawn
---@field shows_summary boolean
---@field sections? agentty.Row[][]
---@field was_followed? boolean its last window was at the end when it was hidden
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
  if session and view.sections and view.document and (view.loaded.newest or view.shows_summary) then
    view.document:set_tail(tail.rows(view, session, view.sections))
    view:set_winbar(require('agentty.views.transcript.header')(session, view:width()))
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
  loader.sync(view)
  draw(view)
  -- A stop in another editor, or a crash, gives prompts back too.
  if session.returned > 0 and view.buf == vim.api.nvim_get_current_buf() then
    require('agentty.views.composer.queued').reclaim(session.id)
  end
  views.animate()
end

local function show_message(view, message, highlight)
  view.document, view.body, view.loaded = nil, nil, nil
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
  return style and require('agentty.views.markdown').highlight(view.buf, line, style) or not style and row or nil
end

--- For 'statuscolumn': a bar beside prompts, which is no part of the text.
function M.gutter()
  local view = views.get()
  local style = view and view.document and view.document:at(vim.v.lnum)
  return style and style.kind == 'prompt' and (style.undone and '┆' or '▎') or ' '
end

local function on_body(view)
  draw_tail(view)
  views.animate()
end

local function fit(view)
  if view.body then
    loader.sync(view)
    draw(view)
  end
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-transcript',
  keys = require('agentty.views.transcript.keys'),
  window = {
    wrap = true,
    linebreak = true,
    breakindent = true,
    smoothscroll = true,
    cursorline = false,
    foldenable = false,
    conceallevel = 2,
    concealcursor = 'nc',
    fillchars = 'eob: ',
    statuscolumn = "%#AgenttyPrompt#%{v:lua.require'agentty.views.transcript'.gutter()}",
  },

  load = function(view)
    view.session, view.shows_summary, view.on_body = view.path, false, on_body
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
    vim.api.nvim_create_autocmd('BufWinLeave', {
      group = views.group,
      buffer = view.buf,
      callback = function()
        local win = view:windows()[1]
        view.was_followed = win and view.document and is_followed(view, win)
      end,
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
    if view.was_followed then
      vim.api.nvim_win_set_cursor(win, { vim.api.nvim_buf_line_count(view.buf), 0 })
    end
    view.was_followed = nil
    fit(view)
  end,

  resize = function(view)
    fit(view)
    return view.document and view.document:pin_end()
  end,

  tick = function(view)
    local session = state.sessions[view.session]
    if not (session and view.body and require('agentty.ui.badges').activity(session)) then
      return
    end
    for id in pairs(view.body.changing) do
      if view.body.entries[id].tool then
        view.body:touch(id)
      end
    end
    if view.body:is_dirty() then
      loader.sync(view)
    end
    draw_tail(view)
    return true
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

--- The row under the cursor, if that is in the tail of this session's transcript.
---@param id string
---@return { operation?: integer, held?: string }
function M.row_at_cursor(id)
  local view = views.find('transcript', id)
  return view and view == views.get() and view.document and select(2, view.document:at(vim.fn.line('.'))) or {}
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
