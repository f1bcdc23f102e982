--- The keys of a transcript.
local links = require('agentty.views.transcript.links')
local loader = require('agentty.views.transcript.loader')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local MOTION = { 'n', 'x', 'o' }

---@return agentty.Style, agentty.Row
local function at_cursor(view)
  local style, row
  if view.document then
    style, row = view.document:at(vim.fn.line('.'))
  end
  return style or {}, row or {}
end

--- The chunk of the line that the cursor is on.
local function chunk_at_cursor(style)
  local row = style.row or require('agentty.views.markdown.inline').row(vim.api.nvim_get_current_line())
  local column = vim.fn.col('.')
  for _, chunk in ipairs(row) do
    column = column - #chunk[1]
    if column <= 0 then
      return chunk
    end
  end
  return {}
end

--- Opens or closes the tool call or thought under the cursor; with no `wanted`, whichever it is not.
local function set_open(view, wanted)
  local style, line = at_cursor(view), vim.fn.line('.')
  local key = style.opens == 'output' and style.entry.id or style.opens
  if not key then
    return false
  end
  for above = line - 1, 1, -1 do
    local other = view.document.styles[above]
    if other.block ~= style.block then
      break
    end
    line = other.opens == key and above or line
  end
  vim.api.nvim_win_set_cursor(0, { line, line == vim.fn.line('.') and vim.fn.col('.') - 1 or 0 })
  view.body.opened[key] = wanted or (wanted == nil and not view.body:is_open(key))
  view.body:touch(math.abs(key))
  loader.sync(view)
  return true
end

local function open_file(session, style, opts)
  local chunk, is_heading = chunk_at_cursor(style), style.row and style.row.is_heading
  return chunk.place and links.open_place(session, chunk.place, opts)
    or chunk.url and links.open_target(session, chunk.url, opts)
    or links.open(session, opts, is_heading)
end

local function opener(mods)
  return function(view)
    local session, opts, style, row = state.sessions[view.session], { mods = mods and mods() }, at_cursor(view)
    if not session then
      return
    elseif row.operation then
      require('agentty.views.composer.queued').edit(session.id, row.operation)
    elseif row.commit then
      require('agentty.ui.router').open('commit', session.id, opts)
    elseif style.opens == 'output' or style.entry and vim.api.nvim_get_current_line():find('^%s*%[cut: ') then
      require('agentty.ui.router').open('output', ('%s/%d'):format(session.id, style.entry.id), opts)
    elseif not open_file(session, style, opts) and not set_open(view) then
      if style.kind == 'plan' and session.plan then
        return require('agentty.views.plan').open(session.id, opts)
      end
      notify.warn("There is no file of this session's under the cursor.")
    end
  end
end

local function go_to_file(view)
  local session, style = state.sessions[view.session], at_cursor(view)
  local tool = style.entry and style.entry.tool
  if session and not (open_file(session, style, {}) or tool and tool.path and links.open_place(session, tool, {})) then
    notify.warn("There is no file of this session's under the cursor.")
  end
end

local function browse(view)
  local session, url = state.sessions[view.session], chunk_at_cursor((at_cursor(view))).url
  if not url then
    require('agentty.actions').run('browse')
  elseif url:find('^https?://') or url:find('^mailto:') then
    links.browse(url)
  elseif not (session and links.open_target(session, url, {})) then
    notify.warn(("%s is neither a web page nor a file of this session's."):format(url))
  end
end

--- The call under the cursor, or else the latest that failed.
local function to_quickfix(view)
  local entry, styles = at_cursor(view).entry, view.document and view.document.styles or {}
  for line = #styles, 1, -1 do
    if entry and entry.tool then
      break
    end
    entry = styles[line].entry
    entry = entry and entry.tool and entry.tool.state == 'failed' and entry or nil
  end
  if not entry then
    return notify.info('No command has failed. Put the cursor on the one that you mean.')
  end
  view:request('session.output', { id = view.session, entry = entry.id }, function(result)
    require('agentty.views.transcript.locations').list(state.sessions[view.session], result.output or '')
  end)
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

local function toggle_summary(view)
  local session = state.sessions[view.session]
  if not (session and session.status == 'Done' and session.summary) then
    return notify.info('A session that is done can switch between its summary and its output.')
  end
  view.shows_summary = not view.shows_summary
  view.spec.resize(view)
end

local function setter(wanted)
  return function(view)
    set_open(view, wanted)
  end
end

local function all_setter(wanted)
  return function(view)
    if view.body then
      view.body:open_all(wanted)
      loader.sync(view)
    end
  end
end

---@type agentty.Key[]
local keys = vim.list_extend(require('agentty.ui.keys').openers('Open the call or file', opener), {
  { 'gf', 'open_file', desc = 'Open the file named here', run = go_to_file },
  { 'gx', 'browse', desc = 'Open the link or request', run = browse },
  { 'za', 'toggle_call', desc = 'Open or close this call', run = setter(nil) },
  { 'zo', 'open_call', desc = 'Open or close this call', run = setter(true) },
  { 'zc', 'close_call', desc = 'Open or close this call', run = setter(false) },
  { 'zR', 'open_calls', desc = 'Open or close every call', run = all_setter(true) },
  { 'zM', 'close_calls', desc = 'Open or close every call', run = all_setter(false) },
  { 'Q', 'quickfix', desc = 'Its places to quickfix', run = to_quickfix },
  { ']]', 'next', desc = 'Next or previous turn', run = turn_mover(1), mode = MOTION },
  { '[[', 'previous', desc = 'Next or previous turn', run = turn_mover(-1), mode = MOTION },
  { '~', 'toggle', desc = 'Summary or full output', run = toggle_summary },
  { '-', 'list' },
})
for _, key in ipairs(require('agentty.ui.session_keys')) do
  keys[#keys + 1] = key[2] ~= 'browse' and key or nil
end
return keys
