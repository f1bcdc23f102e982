--- Turns Markdown into buffer lines, each with a style. Most lines stay as written, and are highlighted when drawn.
local inline = require('agentty.views.markdown.inline')
local paint = require('agentty.ui.paint')
local tables = require('agentty.views.markdown.table')
local text = require('agentty.ui.text')

local M = {}

--- Lines that look alike share one style.
---@class agentty.Style
---@field kind string an entry's kind, or 'commit', 'summary', 'blank'
---@field highlight? string for the whole line
---@field row? agentty.Row the line's chunks. With neither, the line is Markdown
---@field undone? boolean
---@field code? boolean
---@field language? string
---@field starts_turn? boolean
---@field note? string shown beside the line
---@field block? agentty.Block
---@field entry? table the tool call or thought that the line belongs to
---@field opens? string|integer what opening the line opens

---@class agentty.Page
---@field text string[]
---@field styles agentty.Style[]
---@field width integer what there is room for
---@field needed integer with this much room or more, the lines would be no different
---@field pause fun()
---@field settled? { bytes: integer, lines: integer } the start of the last source, which no more text could change

-- Syntax files take too long over minified code.
local LONGEST_HIGHLIGHTED_CODE = 400

---@param width integer
---@param pause? fun()
---@return agentty.Page
function M.page(width, pause)
  return { text = {}, styles = {}, width = width, needed = 0, pause = pause or function() end }
end

---@param style agentty.Style
---@param changes table
---@return agentty.Style
function M.variant(style, changes)
  for key, value in pairs(style) do
    changes[key] = changes[key] == nil and value or changes[key]
  end
  return changes
end

---@param page agentty.Page
---@param line string|agentty.Row
---@param style agentty.Style
function M.add_line(page, line, style)
  local index, is_row = #page.text + 1, type(line) == 'table'
  page.text[index] = is_row and paint.text(line) or line
  page.styles[index] = is_row and M.variant(style, { row = line }) or style
end

local function add_prose(page, line, style)
  local row = not style.highlight and line:find('[`*_~%[]') and #line > page.width and inline.row(line)
  page.needed = not style.highlight and math.max(page.needed, #line) or page.needed
  if not (row and text.width(line) > page.width and inline.is_fragile(row)) then
    return M.add_line(page, line, style)
  end
  for _, part in ipairs(inline.wrap(row, page.width, #row[1][1])) do
    M.add_line(page, part, style)
  end
  page.pause()
end

--- Adds a run of lines that each hold a bar, and empties the list.
local function add_barred(page, barred, style)
  for index, line in ipairs(barred) do
    if barred[index + 1] and tables.is_rule(barred[index + 1]) then
      local rows, natural = tables.rows(vim.list_slice(barred, index), page.width, page.pause)
      page.needed = math.max(page.needed, natural)
      for _, row in ipairs(rows) do
        M.add_line(page, row, style)
      end
      break
    end
    add_prose(page, line, style)
    page.pause()
  end
  return #barred > 0 and {} or barred
end

local function opening_fence(line)
  local fence, info = line:match('^%s*(```+)([^`]*)$')
  if not fence then
    fence, info = line:match('^%s*(~~~+)(.*)$')
  end
  return fence, info
end

--- Adds Markdown. A code block that the text leaves open is closed, so that it cannot swallow what follows.
---@param page agentty.Page
---@param source string
---@param style agentty.Style with a highlight, only code blocks are told apart
function M.add(page, source, style)
  local fence, code, fence_style, opened_at
  local barred, settled = {}, { bytes = 0, lines = #page.text }
  for line, line_end in text.each_line(source) do
    if fence and line:find('^%s*' .. fence .. fence:sub(1, 1) .. '*%s*$') then
      M.add_line(page, line:match('^%s*') .. fence, fence_style)
      fence = nil
    elseif fence then
      if #line > LONGEST_HIGHLIGHTED_CODE and code.language then
        -- The syntax region of a language does not start at a fence with a trailing space.
        code.language, page.text[opened_at] = nil, page.text[opened_at] .. ' '
      end
      M.add_line(page, line, code)
    else
      local info
      fence, info = opening_fence(line)
      if not fence and not style.highlight and line:find('|', 1, true) then
        barred[#barred + 1] = line
      elseif fence then
        barred = add_barred(page, barred, style)
        fence_style = M.variant(style, { highlight = style.undone and style.highlight or 'AgenttyMuted' })
        code = M.variant(style, { code = true, language = info:match('^%s*([%w_+#-]+)') })
        opened_at = #page.text + 1
        M.add_line(page, line:match('^(.*%S)'), fence_style)
      else
        barred = add_barred(page, barred, style)
        add_prose(page, line, style)
      end
    end
    if line_end and not fence and #barred == 0 then
      settled.bytes, settled.lines = line_end, #page.text
    end
    if #page.text % 64 == 0 then
      page.pause()
    end
  end
  add_barred(page, barred, style)
  if fence then
    M.add_line(page, fence, fence_style)
  end
  page.settled = settled
end

--- The highlights of a line that is being drawn.
---@param buf integer
---@param line integer
---@param style agentty.Style
---@return agentty.Row|string|nil
function M.highlight(buf, line, style)
  local is_prompt = style.highlight == 'AgenttyPrompt'
  if style.code and not style.undone then
    local is_covered = style.language and require('agentty.views.markdown.code').covers(buf, style.language)
    return not is_covered and 'AgenttyCode' or nil
  elseif style.row and not style.undone then
    return style.row
  elseif style.highlight and not is_prompt then
    return style.highlight
  end
  local row = inline.row(vim.api.nvim_buf_get_lines(buf, line - 1, line, false)[1] or '', style.highlight)
  -- The user's own words show as they were typed.
  for _, chunk in ipairs(is_prompt and row or {}) do
    chunk.hidden = nil
  end
  row.note = style.note
  return row
end

return M
