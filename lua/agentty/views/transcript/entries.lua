--- Turns transcript entries into lines, each with a style.
local text = require('agentty.ui.text')

local M = {}

--- Lines that look alike share one style.
---@class agentty.Style
---@field kind string an entry's kind, or 'commit', 'summary', 'blank'
---@field highlight? string for the whole line; without one the line is Markdown
---@field undone? boolean
---@field code? boolean
---@field language? string
---@field starts_turn? boolean

---@class agentty.Lines
---@field text string[]
---@field styles agentty.Style[]

M.BLANK = { kind = 'blank' }
local TOOL = { kind = 'tool', highlight = 'AgenttyTool' }
local HIGHLIGHTS = { prompt = 'AgenttyPrompt', notice = 'AgenttyMuted', error = 'AgenttyError' }
local STATE_LABELS = { undone = '(undone by a rewind)', unsent = '(not sent)' }
-- Syntax files take too long over minified code.
local LONGEST_HIGHLIGHTED_CODE = 400

local function add(lines, line, style)
  local index = #lines.text + 1
  lines.text[index], lines.styles[index] = line, style
end

local function variant(style, changes)
  return vim.tbl_extend('force', style, changes)
end

local function opening_fence(line)
  local fence, info = line:match('^%s*(```+)([^`]*)$')
  if not fence then
    fence, info = line:match('^%s*(~~~+)(.*)$')
  end
  return fence, info
end

--- Adds Markdown. A code block that the text leaves open is closed, so that it cannot swallow what follows.
---@param lines agentty.Lines
---@param source string
---@param style agentty.Style
---@param pause? fun()
function M.add_markdown(lines, source, style, pause)
  local fence, code, fence_style, opened_at
  for line in text.each_line(source) do
    if not fence then
      local info
      fence, info = opening_fence(line)
      if fence then
        fence_style = variant(style, { highlight = style.undone and style.highlight or 'AgenttyMuted' })
        code = variant(style, { code = true, language = info:match('^%s*([%w_+#-]+)') })
        line, opened_at = line:match('^(.*%S)'), #lines.text + 1
      end
      add(lines, line, fence and fence_style or style)
    elseif line:find('^%s*' .. fence .. fence:sub(1, 1) .. '*%s*$') then
      add(lines, line:match('^%s*') .. fence, fence_style)
      fence = nil
    else
      if #line > LONGEST_HIGHLIGHTED_CODE and code.language then
        -- The syntax region of a language does not start at a fence with a trailing space.
        code.language, lines.text[opened_at] = nil, lines.text[opened_at] .. ' '
      end
      add(lines, line, code)
    end
    if pause and #lines.text % 64 == 0 then
      pause()
    end
  end
  if fence then
    add(lines, fence, fence_style)
  end
end

local function style_of(entry)
  local style = { kind = entry.kind, highlight = HIGHLIGHTS[entry.kind] }
  if vim.startswith(entry.text, '[Commit') and (entry.kind == 'notice' or entry.kind == 'error') then
    style.kind, style.highlight = 'commit', entry.kind == 'notice' and 'AgenttySuccess' or style.highlight
  end
  if entry.state then
    style.undone, style.highlight = true, 'AgenttyUndone'
  end
  return style
end

local function without_last_newlines(source)
  local last = #source
  while source:byte(last) == 10 or source:byte(last) == 13 do
    last = last - 1
  end
  return last == #source and source or source:sub(1, last)
end

local function add_entry(lines, entry, pause)
  if entry.kind == 'tool' then
    return add(lines, '· ' .. text.inline(entry.text), TOOL)
  end
  local style, first, source = style_of(entry), #lines.text + 1, without_last_newlines(entry.text)
  if entry.kind == 'prompt' and entry.state then
    add(lines, STATE_LABELS[entry.state], variant(style, { highlight = 'AgenttyWarning' }))
  end
  if entry.kind == 'prompt' and vim.startswith(source, 'Clarifications:\n') then
    source = source:gsub('([^:\n])\n(%d+%. Q: )', '%1\n\n%2')
  end
  M.add_markdown(lines, source, style, pause)
  if entry.kind == 'prompt' then
    lines.styles[first] = variant(lines.styles[first], { starts_turn = true })
  end
end

--- Whether a blank line goes between lines of these kinds.
local function stand_apart(above, below)
  return above ~= nil and below ~= nil and not (above == 'tool' and below == 'tool')
end

--- The lines for a page of entries that goes between two kinds of line.
---@param entries table[]
---@param above? agentty.Style
---@param below? agentty.Style
---@param pause fun()
---@return agentty.Lines
function M.render(entries, above, below, pause)
  local lines, previous = { text = {}, styles = {} }, above and above.kind
  for _, entry in ipairs(entries) do
    if stand_apart(previous, entry.kind) then
      add(lines, '', M.BLANK)
    end
    add_entry(lines, entry, pause)
    previous = entry.kind
    pause()
  end
  if #entries > 0 and stand_apart(previous, below and below.kind) then
    add(lines, '', M.BLANK)
  end
  return lines
end

--- The summary, which starts with a blank line.
---@param summary { turn: string, session: string }
---@param pause fun()
---@return agentty.Lines
function M.summary(summary, pause)
  local lines, style = { text = {}, styles = {} }, { kind = 'summary' }
  local turn, session = vim.trim(summary.turn), vim.trim(summary.session)
  local function add_section(title, source)
    if source ~= '' then
      add(lines, '', style)
      add(lines, title, { kind = 'summary', highlight = 'AgenttyHeading' })
      M.add_markdown(lines, source, style, pause)
    end
  end
  add_section('Summary', turn)
  add_section(turn == '' and 'Summary' or 'Whole session', session ~= turn and session or '')
  return lines
end

return M
