--- Line comments: written in a diff or in a file of the worktree, kept by the host, sent as one turn.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local anchors = require('agentty.views.comments.anchors')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')

local M = {}

---@type table<string, agentty.Comment[]> by session
local known = {}
--- A comment that the host refused, which the next prompt starts from.
local refused

--- The session that a buffer can show comments of, with its diff view or else the file's path.
---@return string? id, agentty.DiffView|string|nil
local function subject_of(buf)
  local view, name = require('agentty.ui.router').get(buf), vim.api.nvim_buf_get_name(buf)
  if view then
    return view.name == 'diff' and view.session or nil, view
  elseif vim.bo[buf].buftype == '' and name ~= '' and vim.fn.isdirectory(name) == 0 then
    local session, path = state.session_of_path(name)
    return session and session.id, path
  end
end

local function draw(buf, id, subject)
  anchors.draw(
    buf,
    known[id] or {},
    type(subject) == 'string' and anchors.in_file(buf, subject) or anchors.in_diff(subject)
  )
end

local function store(id, comments)
  known[id] = comments
  for _, buf in ipairs(vim.tbl_filter(vim.api.nvim_buf_is_loaded, vim.api.nvim_list_bufs())) do
    local owner, subject = subject_of(buf)
    if owner == id then
      draw(buf, id, subject)
    end
  end
end

local function refresh(id)
  local session = state.sessions[id]
  if session and session.comments > 0 and state.connected then
    host.call('comment.list', { id = id }, function(comments)
      store(id, comments)
    end)
  elseif known[id] and state.connected then
    store(id, nil)
  end
end

--- Draws the comments of a buffer that was just filled.
---@param buf integer
function M.show_in(buf)
  local id, subject = subject_of(buf)
  if id then
    draw(buf, id, subject)
    refresh(id)
  end
end

local function save_positions(buf)
  local id = subject_of(buf)
  for _, comment in ipairs(state.connected and not vim.bo[buf].modified and known[id] or {}) do
    local span = anchors.span(buf, comment)
    if span then
      comment.line, comment.end_line = span[1], span[2]
      host.call('comment.update', { id = id, comment = comment.comment, line = span[1], end_line = span[2] })
    end
  end
end

local function on_change(change)
  for id in pairs(change.all and vim.tbl_extend('keep', state.sessions, known) or change.sessions) do
    local session, previous = state.sessions[id], change.previous[id]
    if not (session and previous) or session.comments ~= previous.comments or session.status ~= previous.status then
      refresh(id)
    end
  end
end

--- From now on, files of a worktree show their comments.
function M.start()
  require('agentty.views.files.events')('agentty.comments', { BufReadPost = M.show_in, BufWritePost = save_positions })
  state.subscribe(on_change)
  on_change(state.everything())
end

local function list(id)
  host.call('comment.list', { id = id }, function(comments)
    if #comments == 0 then
      return notify.info('No comments yet. Add one on a line of the diff, or of a file in the worktree.')
    end
    require('agentty.views.quickfix').set({
      name = 'comments',
      title = 'Comments',
      session = state.sessions[id],
      entries = vim.tbl_map(function(comment)
        return { path = comment.path, line = comment.line, text = comment.text }
      end, comments),
      keys = { { 'S', 'send_comments' } },
      hints = { { 'send_comments', 'send' } },
    }, true)
  end)
end

---@return agentty.Lines?
local function lines_at(subject, range)
  if type(subject) ~= 'string' then
    return subject.patch and subject.patch:selection(range[1], range[2])
  end
  local code = table.concat(vim.api.nvim_buf_get_lines(0, range[1] - 1, range[2], true), '\n')
  return { path = subject, line = range[1], end_line = range[2], code = code }
end

local function comment_at(id, line)
  return vim.iter(known[id] or {}):find(function(comment)
    local span = anchors.span(0, comment)
    return span and span[1] <= line and line <= span[2]
  end)
end

local function save(method, params, on_saved)
  host.request(method, params, function(err, comment)
    refused = err and params.text or nil
    if err then
      return notify.error(err .. (refused and '\nYour text is kept for the next comment.' or ''))
    elseif on_saved then
      on_saved(comment)
    end
    refresh(params.id)
  end)
end

local function edit(id, comment)
  vim.ui.input({ prompt = 'Comment (empty removes it): ', default = comment.text }, function(content)
    if content and vim.trim(content) == '' then
      save('comment.remove', { id = id, comment = comment.comment })
    elseif content then
      save('comment.update', { id = id, comment = comment.comment, text = content })
    end
  end)
end

local function create(id, lines, given)
  local buf = vim.api.nvim_get_current_buf()
  -- Only here is it known which lines were meant, when the file on disk does not have them yet.
  local function pin(comment)
    if vim.api.nvim_buf_is_loaded(buf) and vim.bo[buf].modified then
      anchors.place(buf, comment, { lines.line, lines.end_line })
    end
  end
  local function add(content)
    if content and vim.trim(content) ~= '' then
      save('comment.add', vim.tbl_extend('error', lines, { id = id, text = content }), pin)
    end
  end
  if given then
    return add(given)
  end
  local place = lines.end_line > lines.line and ('lines %d-%d'):format(lines.line, lines.end_line)
    or 'line ' .. lines.line
  vim.ui.input({ prompt = ('Comment on %s: '):format(place), default = refused }, add)
end

--- Comments on the range or the cursor's line, or edits the comment that is there; with a bang, removes it.
--- In a buffer that is neither a diff nor a file of a worktree, lists the session's comments.
---@param id? string
---@param opts agentty.Options `args` is the comment
local function comment_here(id, opts)
  local owner, subject = subject_of(vim.api.nvim_get_current_buf())
  if not owner and id and not (opts.args or opts.range) then
    return list(id)
  elseif not owner then
    return notify.error("Comments go on lines of a session's diff, or of a file in its worktree.")
  end
  local range = opts.range or { vim.fn.line('.'), vim.fn.line('.') }
  local existing, lines = comment_at(owner, range[1]), lines_at(subject, range)
  if opts.bang and existing then
    save('comment.remove', { id = owner, comment = existing.comment })
  elseif opts.bang then
    notify.warn('There is no comment on this line.')
  elseif existing and not (opts.range or opts.args) then
    edit(owner, existing)
  elseif lines then
    create(owner, lines, opts.args)
  else
    notify.warn('Put the cursor on a line of code, or select lines of one file.')
  end
end

--- :Agentty comment
---@param place agentty.Place
---@param opts agentty.Options
function M.add(place, opts)
  host.connect(function(err)
    if err then
      return notify.error(err)
    end
    comment_here(require('agentty.actions.target').session_at(place), opts)
  end)
end

--- Sends all of a session's comments as its next turn.
---@param id string
function M.send(id)
  local count = state.sessions[id].comments
  host.call('comment.send', { id = id }, function()
    notify.info(('Sent %s to the agent.'):format(format.plural(count, 'comment')))
  end)
end

return M
