--- Brings a transcript's body up to date, one step at a time: the newest page, new entries, the summary, older pages.
local Document = require('agentty.views.transcript.document')
local entries = require('agentty.views.transcript.entries')
local state = require('agentty.host.state')

local M = {}

local PAGE = { limit = 500, characters = 64000 }

--- What has been loaded. It is replaced when the body has to start again.
---@class agentty.Loaded
---@field epoch integer
---@field shows_summary boolean
---@field newest? integer entry ids
---@field oldest? integer
---@field busy? boolean

local function place_summary(view, session, pause)
  local document, source = view.document, session.status ~= 'Canceled' and session.summary or nil
  local after = source and (view.shows_summary and 0 or document:summary_anchor(session.status == 'InProgress'))
  local placed = document.summary
  if placed and placed.after == after and vim.deep_equal(placed.source, source) then
    return
  end
  document:remove_summary()
  if after then
    local lines = entries.summary(source, pause)
    document:insert(after, lines, pause)
    document.summary = { after = after, count = #lines.text, source = source }
  end
end

--- The next page to fetch and where it goes, or nil when the body is whole.
local function next_page(loaded, session)
  if loaded.shows_summary then
    return nil
  elseif not loaded.newest then
    return {}
  elseif session.last_entry > loaded.newest then
    return { after = loaded.newest }
  elseif loaded.oldest > 1 then
    return { before = loaded.oldest }
  end
end

local function add_page(document, loaded, range, page, pause)
  local styles = document.styles
  if range.after then
    document:append(entries.render(page, styles[#styles], nil, pause), pause)
  else
    document:prepend(entries.render(page, nil, styles[1], pause), pause)
    loaded.oldest = page[1] and page[1].id or 1
  end
  if not range.before then
    loaded.newest = page[1] and page[#page].id or 0
  end
end

--- Calls `on_change` after each step that may have changed the body.
---@param view agentty.TranscriptView
---@param on_change fun(view: agentty.TranscriptView)
function M.sync(view, on_change)
  local session, loaded = state.sessions[view.session], view.loaded
  if not session or not state.connected then
    return
  end
  if not loaded or loaded.epoch ~= session.transcript_epoch or loaded.shows_summary ~= view.shows_summary then
    loaded = { epoch = session.transcript_epoch, shows_summary = view.shows_summary }
    view.loaded, view.document = loaded, Document.new(view.buf)
  elseif loaded.busy then
    return
  end

  local range = next_page(loaded, session)
  local function is_current()
    return view:alive() and view.loaded == loaded
  end
  local function apply(page)
    require('agentty.ui.slices').run(is_current, function(pause)
      local newest = loaded.newest
      if page then
        add_page(view.document, loaded, range, page, pause)
      end
      if page and range.after and #page == 0 then
        loaded.newest = math.max(newest, session.last_entry)
      end
      local latest = state.sessions[view.session] or session
      -- An older page matters only to a summary that has found no place yet.
      if not (range and range.before and view.document.summary) then
        place_summary(view, latest, pause)
      end
      loaded.busy = false
      if range or latest ~= session then
        -- Outside this coroutine: what follows may open windows and run autocommands.
        vim.schedule(function()
          if is_current() then
            M.sync(view, on_change)
            on_change(view)
          end
        end)
      end
    end)
  end

  loaded.busy = true
  if not range then
    return apply()
  end
  view:request(
    'session.transcript',
    vim.tbl_extend('error', { id = view.session }, range, PAGE),
    apply,
    function(message)
      loaded.busy = false
      if state.connected and state.sessions[view.session] then
        require('agentty.ui.notify').error(message)
      end
    end
  )
end

return M
