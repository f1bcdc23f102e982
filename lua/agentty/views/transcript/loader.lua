--- Brings a transcript's body up to date, one step at a time: the newest page, what the host pushes, the summary,
--- older pages. Nothing else changes the body, so a step may pause.
local Body = require('agentty.views.transcript.body')
local Document = require('agentty.views.transcript.document')
local state = require('agentty.host.state')

local M = {}

local PAGE = { limit = 200, characters = 64000 }

--- What has been loaded. It is replaced when the body has to start again.
---@class agentty.Loaded
---@field epoch integer
---@field shows_summary boolean
---@field pushes table[] those that wait to be drawn
---@field followed? integer the snapshot under which the host was asked to push
---@field newest? integer entry ids
---@field oldest? integer
---@field behind? integer entries after this one may be missing or out of date
---@field busy? boolean
---@field again? boolean something changed during the step

local function place_summary(view, session, pause)
  local document, source = view.document, session.status ~= 'Canceled' and session.summary or nil
  local after = source and (view.shows_summary and 0 or document:summary_anchor(session.status == 'InProgress'))
  local placed, width = document.summary, view.body.width
  if placed and placed.after == after and placed.width == width and vim.deep_equal(placed.source, source) then
    return
  end
  document:remove_summary()
  if after then
    local page = require('agentty.views.markdown').page(width, pause)
    require('agentty.views.transcript.entries').add_summary(page, source)
    document:insert(after, page)
    document.summary = { after = after, count = #page.text, source = source, width = width }
  end
end

--- Notes that pushes were missed: whatever was changing is fetched again, with all that follows it.
local function fall_behind(view)
  local loaded = view.loaded
  loaded.behind = math.min(loaded.behind or loaded.newest, loaded.newest)
  for id in pairs(view.body.changing) do
    loaded.behind = math.min(loaded.behind, id - 1)
  end
end

--- The next page to fetch, or nil when the body is whole.
local function next_page(view, session)
  local loaded = view.loaded
  if loaded.shows_summary then
    return nil
  elseif not loaded.newest then
    return { follow = true }
  elseif #loaded.pushes > 0 then
    -- They are older than any page that could be fetched now.
    return nil
  elseif loaded.followed ~= state.generation then
    fall_behind(view)
    return { after = loaded.behind, follow = true }
  elseif loaded.behind or session.last_entry > loaded.newest then
    return { after = loaded.behind or loaded.newest }
  elseif loaded.oldest > 1 then
    return { before = loaded.oldest }
  end
end

local function take_pushes(view, pushes, pause)
  local loaded, body, newer, drafts = view.loaded, view.body, {}, {}
  local function append()
    body:append(newer, pause)
    newer = {}
  end
  for _, push in ipairs(pushes) do
    local id = push.id or push.entry and push.entry.id
    if id == Body.DRAFT then
      drafts[#drafts + 1] = push
    elseif push.entry and id == loaded.newest + 1 then
      newer[#newer + 1], loaded.newest = push.entry, id
    elseif push.stale or id > loaded.newest then
      append()
      fall_behind(view)
    elseif id >= loaded.oldest then
      append()
      if push.entry then
        body:store(push.entry)
      elseif not body:grow(id, push.from, push.text) then
        fall_behind(view)
      end
    end
  end
  append()
  for index = 1, math.max(#drafts, 1) do
    -- Following anew has the host send the draft from its start.
    loaded.followed = body:draft(drafts[index], pause) and loaded.followed or nil
  end
end

local function take_page(view, range, page, pause)
  local loaded, last = view.loaded, page[#page]
  if not range.after then
    view.body:prepend(page, pause)
    loaded.oldest, loaded.newest = page[1] and page[1].id or 1, loaded.newest or last and last.id or 0
    return
  end
  local pushes = {}
  for _, entry in ipairs(page) do
    pushes[#pushes + 1] = (entry.id > loaded.newest or view.body.changing[entry.id]) and { entry = entry } or nil
  end
  take_pushes(view, pushes, pause)
  loaded.behind = last and last.id
  loaded.newest = last and loaded.newest or math.max(loaded.newest, range.known)
end

local function step(view, range, page, pause)
  local loaded = view.loaded
  if view:is_visible() then
    view.body:resize(view:width())
  end
  if page then
    take_page(view, range, page, pause)
  elseif #loaded.pushes > 0 then
    local pushes = loaded.pushes
    loaded.pushes = {}
    take_pushes(view, pushes, pause)
  end
  view.body:redraw(pause)
  local session = state.sessions[view.session]
  -- An older page matters only to a summary that has found no place yet.
  if session and not (range and range.before and view.document.summary) then
    place_summary(view, session, pause)
  end
end

--- Does what there is to do, and calls `view.on_body` after each step.
---@param view agentty.TranscriptView
function M.sync(view)
  local session, loaded = state.sessions[view.session], view.loaded
  if not session or not (state.connected or loaded) then
    return
  end
  local is_outdated = not loaded
    or loaded.epoch ~= session.transcript_epoch
    or loaded.shows_summary ~= view.shows_summary
  if is_outdated and state.connected then
    loaded = { epoch = session.transcript_epoch, shows_summary = view.shows_summary, pushes = {} }
    view.loaded, view.document = loaded, Document.new(view.buf)
    view.body = Body.new(view.document, view:width())
  elseif loaded.busy then
    loaded.again = true
    return
  end

  local range = state.connected and next_page(view, session) or nil
  local function is_current()
    return view:alive() and view.loaded == loaded
  end
  local function apply(page)
    require('agentty.ui.slices').run(is_current, function(pause)
      local had_pushes = #loaded.pushes > 0
      step(view, range, page, pause)
      loaded.busy = false
      -- Outside this coroutine: what follows may open windows and run autocommands.
      vim.schedule(function()
        if is_current() and (range or had_pushes or loaded.again) then
          view.on_body(view)
          M.sync(view)
        end
      end)
    end)
  end

  loaded.busy, loaded.again = true, false
  if not range then
    return apply()
  end
  local params = vim.tbl_extend('error', { id = view.session }, range, PAGE)
  loaded.followed, range.known = state.generation, session.last_entry
  view:request('session.transcript', params, apply, function(message)
    loaded.busy = false
    if state.connected and state.sessions[view.session] then
      require('agentty.ui.notify').error(message)
    end
  end)
end

--- A transcript that is out of sight costs nothing. It catches up when it is shown.
local function unfollow(id, view)
  require('agentty.host').request('session.unfollow', { id = id }, function() end)
  if view and view.loaded then
    view.loaded.followed, view.missed = nil, true
  end
end

state.on_entries(function(pushes)
  local by_session = {}
  for _, push in ipairs(pushes) do
    by_session[push.session] = by_session[push.session] or {}
    table.insert(by_session[push.session], push)
  end
  for id, own in pairs(by_session) do
    local view = require('agentty.ui.router').find('transcript', id)
    if view and view.loaded and not view.shows_summary and view:is_visible() then
      vim.list_extend(view.loaded.pushes, own)
      M.sync(view)
    elseif state.connected then
      unfollow(id, view)
    end
  end
end)

return M
