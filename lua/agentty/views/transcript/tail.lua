--- What follows the entries: the review, todos, notes on the work, queued prompts, and last the loader or a hint.
local format = require('agentty.ui.format')
local badges = require('agentty.ui.badges')
local markdown = require('agentty.views.markdown')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local MOST_PATHS, LONGEST_TEXT = 3, 100000
local QUEUED = { kind = 'prompt', highlight = 'AgenttyMuted', undone = true }
local PUSHES = { started = 'running', completed = 'passed', failed = 'failed' }

local function add_markdown(rows, view, source, style)
  local lines = markdown.page(view:width())
  markdown.add(lines, #source > LONGEST_TEXT and source:sub(1, LONGEST_TEXT) .. '\n[cut]' or source, style)
  for index, line in ipairs(lines.text) do
    rows[#rows + 1] = { { line }, style = lines.styles[index] }
  end
end

local function hint(view, action, label)
  return { view.keys[action] and ('  %s %s'):format(view.keys[action], label) or '', 'AgenttyMuted' }
end

local function review_rows(view, session)
  local review, rows = session.review, {}
  if review and review.state == 'failed' then
    add_markdown(rows, view, '✗ The review failed: ' .. review.text, { kind = 'review', highlight = 'AgenttyError' })
  elseif review then
    rows[1] =
      { { 'Review', 'AgenttyHeading' }, #review.findings > 0 and hint(view, 'send_review', 'send to the agent') or nil }
    add_markdown(rows, view, vim.trim(review.text), { kind = 'review' })
  end
  return rows
end

local function add_publication(rows, view, published)
  local push, request = published.push, published.request
  if push then
    local sign, highlight = format.outcome(PUSHES[push.state])
    add_markdown(rows, view, sign .. ' ' .. vim.trim(push.message), { kind = 'push', highlight = highlight })
  end
  if request then
    local parts =
      { { ('⊙ #%d %s'):format(request.number, request.state), 'AgenttyPath' }, request.ci and badges.ci(request) }
    rows[#rows + 1] = vim.list_extend(badges.joined(parts, ' · '), { hint(view, 'browse', 'open') })
  end
end

local TODO_SIGNS = {
  completed = { '✓ ', 'AgenttyMuted' },
  in_progress = { '▸ ', 'AgenttyWorking' },
  pending = { '○ ' },
}

--- On one line if they fit. A list that is all done goes once the turn is over.
local function todo_rows(view, session)
  local chunks, is_live = {}, session.status == 'InProgress'
  for index, todo in ipairs(session.group ~= 'archive' and session.todos or {}) do
    chunks[index] = { TODO_SIGNS[todo.state][1] .. text.inline(todo.text), TODO_SIGNS[todo.state][2] }
    is_live = is_live or todo.state ~= 'completed'
  end
  local line = badges.joined(chunks, '   ')
  if #chunks == 0 or not is_live then
    return {}
  end
  return text.row_width(line) <= view:width() and { line }
    or vim.tbl_map(function(chunk)
      return { chunk }
    end, chunks)
end

local function note_rows(view, session)
  local rows = {}
  if session.commit then
    local landed = ('✓ Landed on %s as %s'):format(text.inline(session.base), session.commit:sub(1, 8))
    rows[1] = { { landed, 'AgenttySuccess' }, hint(view, 'open', 'open'), commit = true }
  elseif session.group ~= 'archive' then
    vim.list_extend(rows, require('agentty.ui.held').rows(session.held, view.keys.admit))
    if session.unseen then
      local changed = ('! Not merged: %s changed since you asked'):format(format.plural(#session.unseen, 'file'))
      rows[#rows + 1] = { { changed, 'AgenttyWarning' }, hint(view, 'unseen', 'show only that') }
    end
    rows[#rows + 1] = badges.app(session) and { badges.app(session) }
    rows[#rows + 1] = session.check and { badges.check(session.check) }
    for _, conflict in ipairs(session.conflicts) do
      local more = #conflict.paths > MOST_PATHS and (' and %d more'):format(#conflict.paths - MOST_PATHS) or ''
      local paths = text.inline(table.concat(vim.list_slice(conflict.paths, 1, MOST_PATHS), ', '))
      rows[#rows + 1] =
        { { ('! Conflicts with %s: %s%s'):format(badges.rival(conflict), paths, more), 'AgenttyWarning' } }
    end
    if session.comments > 0 then
      rows[#rows + 1] = { { format.plural(session.comments, 'line comment') }, hint(view, 'send_comments', 'send') }
    end
    if session.race then
      rows[#rows + 1] = { { 'In a race' }, hint(view, 'compare', 'compare'), hint(view, 'keep', 'keep this one') }
    end
  end
  if session.published then
    add_publication(rows, view, session.published)
  end
  return rows
end

local function queued_rows(view, session, queued)
  local label = session.group == 'drafts' and 'Staged' or queued.steering and 'Steering' or 'Queued'
  local rows = { { { label, 'AgenttyHeading' } } }
  if not queued.steering then
    vim.list_extend(rows[1], { hint(view, 'open', 'edit'), hint(view, 'unqueue', 'take back') })
  end
  add_markdown(rows, view, queued.prompt, QUEUED)
  for _, row in ipairs(rows) do
    row.operation = queued.operation
  end
  return rows
end

local NEXT_STEPS = {
  { 'answer', 'answer' },
  { 'start', 'start' },
  { 'reply', 'reply' },
  { 'diff', 'diff' },
  { 'merge', 'merge' },
  { 'recover', 'recover' },
}

local function hint_row(view, session)
  local steps = {}
  if session.status == 'Done' and session.summary then
    steps[1] = { 'toggle', view.shows_summary and 'full output' or 'summary' }
  end
  steps[#steps + 1] = session.plan and { 'answer', 'edit and approve' } or nil
  steps[#steps + 1] = session.skipped_questions and { 'answer', 'ask again' } or nil
  for _, step in ipairs(NEXT_STEPS) do
    steps[#steps + 1] = state.allows(session, step[1]) and step or nil
  end
  steps[#steps + 1] = { 'help', 'all keys' }
  local status = format.status(session)
  local label = session.status == 'Question' and format.plural(#session.questions, 'question') or status.label
  local row
  repeat
    row = {
      { status.icon .. ' ' .. label .. '  ', status.highlight },
      { require('agentty.ui.keys').hints(view.keys, steps), 'AgenttyMuted' },
    }
    table.remove(steps)
  until #steps == 0 or text.row_width(row) <= view:width()
  return row
end

local function last_row(view, session)
  local activity = view.body:has_draft() and not session.approval and 'Writing' or badges.activity(session)
  if not state.connected then
    return { { 'The host has stopped. :edit starts it.', 'AgenttyWarning' } }
  elseif not activity then
    return hint_row(view, session)
  end
  local is_still = session.approval or session.waiting or session.resume_at or session.terminal
  local sign = is_still and format.status(session).icon or format.spinner()
  local after = {
    { session.working_since and '  ' .. format.duration(format.now() - session.working_since) or '', 'AgenttyMuted' },
  }
  if session.approval then
    after[2] = hint(view, 'answer', 'decide')
  elseif state.allows(session, 'stop') then
    after[2] = hint(view, 'stop', 'stop')
  end
  local shown = text.truncate(activity, math.max(view:width() - text.row_width(after) - 3, 10))
  return vim.list_extend(
    { { sign .. ' ' .. shown, session.approval and 'AgenttyAttention' or 'AgenttyWorking' } },
    after
  )
end

--- All but the last row, which is the only one that moves.
---@param view agentty.TranscriptView
---@param session agentty.Session
---@return agentty.Row[][]
function M.sections(view, session)
  local review = view.shows_summary and {} or review_rows(view, session)
  local sections = { review, todo_rows(view, session), note_rows(view, session) }
  for _, queued in ipairs(session.queued) do
    sections[#sections + 1] = queued_rows(view, session, queued)
  end
  return vim.tbl_filter(function(rows)
    return #rows > 0
  end, sections)
end

local BLANK = {}

---@param view agentty.TranscriptView
---@param session agentty.Session
---@param sections agentty.Row[][]
---@return agentty.Row[]
function M.rows(view, session, sections)
  local rows = { #view.document.styles > 0 and BLANK or nil }
  for _, section in ipairs(sections) do
    vim.list_extend(rows, section)
    rows[#rows + 1] = BLANK
  end
  rows[#rows + 1] = last_row(view, session)
  for _ = 1, view.covered or 0 do
    rows[#rows + 1] = BLANK
  end
  return rows
end

return M
