--- The language's highlighting for the rows of a diff that are on the screen.
--- A syntax file cannot read a patch, so each side's lines go to a hidden buffer, and are read back from there.
local M = {}

local BATCH, LEAD_IN, LONGEST_LINE = 40, 60, 400
local namespace = vim.api.nvim_create_namespace('agentty.diff.syntax')

--- What is known of one file's rows. It lasts for as long as that file's part of the patch is the same.
---@class agentty.Colours
---@field language? string|false
---@field rows table<integer, table> by offset from the section's first row
---@field asked table<integer, true> by batch

---@type table<string, integer> by language, so that each syntax file is loaded once
local hidden = {}

local function hidden_buffer(language)
  if not (hidden[language] and vim.api.nvim_buf_is_loaded(hidden[language])) then
    hidden[language] = vim.api.nvim_create_buf(false, true)
    vim.bo[hidden[language]].undolevels = -1
    vim.bo[hidden[language]].syntax = language
  end
  return hidden[language]
end

local function language_of(path)
  local _, name = pcall(vim.filetype.match, { filename = path, buf = hidden_buffer('') })
  local is_named = vim.g.syntax_on and type(name) == 'string' and name:find('^[%w_]+$')
  return is_named and vim.api.nvim_get_runtime_file('syntax/' .. name .. '.vim', false)[1] and name or false
end

-- A hunk starts anywhere, so a bracket that closes nothing is no error.
local UNWANTED = { [''] = true, Normal = true, Error = true }

local groups = setmetatable({}, {
  __index = function(known, id)
    known[id] = not UNWANTED[vim.fn.synIDattr(vim.fn.synIDtrans(id), 'name')] and vim.fn.synIDattr(id, 'name')
    return known[id]
  end,
})

--- Ranges count from the row's start, where the sign is.
local function ranges_of(buf, line, length)
  local ids = vim.api.nvim_buf_call(buf, function()
    return vim.api.nvim_eval(("map(range(1, %d), 'synID(%d, v:val, 1)')"):format(length, line))
  end)
  local ranges = {}
  for column, id in ipairs(ids) do
    if id == ids[column - 1] and groups[id] then
      ranges[#ranges][2] = column + 1
    elseif groups[id] then
      ranges[#ranges + 1] = { column, column + 1, groups[id] }
    end
  end
  return ranges
end

--- Rows `first` to `last` are of one hunk. `left_out` is the kind of row that the side lacks.
local function colour_side(patch, section, first, last, left_out, pause)
  local start, rows, lines = first, {}, {}
  while start > first - LEAD_IN and patch.kinds[start - 1] ~= 'header' do
    start = start - 1
  end
  for row = start, last do
    if patch.kinds[row] ~= left_out then
      local is_plain = #patch.lines[row] > LONGEST_LINE or patch.continued[row]
      rows[#rows + 1], lines[#rows + 1] = row, is_plain and '' or patch.lines[row]:sub(2)
    end
  end
  local buf = hidden_buffer(section.colours.language)
  pause()
  vim.api.nvim_buf_set_lines(buf, 0, -1, true, lines)
  for line, row in ipairs(rows) do
    local is_wanted = row >= first and (left_out == 'removed' or patch.kinds[row] == 'removed')
    -- The others are read too, so that no step has to catch up on many lines.
    local ranges = ranges_of(buf, line, math.min(#lines[line], is_wanted and LONGEST_LINE or 1))
    if is_wanted then
      section.colours.rows[row - section.first] = ranges
    end
    pause()
  end
end

local function colour_batch(patch, section, first, last, pause)
  while first <= last do
    local stop, has_removed = first - 1, false
    while stop < last and patch.kinds[stop + 1] ~= 'header' do
      stop, has_removed = stop + 1, has_removed or patch.kinds[stop + 1] == 'removed'
    end
    for _, left_out in ipairs(stop >= first and { 'removed', has_removed and 'added' or nil } or {}) do
      colour_side(patch, section, first, stop, left_out, pause)
    end
    first = stop + 2
  end
end

local function is_on_screen(view, first, last)
  return vim.iter(view:windows()):any(function(win)
    return first <= vim.fn.line('w$', win) and last >= vim.fn.line('w0', win)
  end)
end

--- Batches that wait, the latest last. One worker takes them, as the hidden buffers are shared.
local waiting, is_working = {}, false

local function work_on(job, pause)
  local view, patch, section = job.view, job.patch, job.section
  local colours, first = section.colours, section.first + job.batch * BATCH
  local last = math.min(first + BATCH - 1, section.last)
  if view:alive() and view.drawn == patch and is_on_screen(view, first, last) then
    colours.language = colours.language or language_of(section.file.path)
    pause()
    if colours.language then
      colour_batch(patch, section, first, last, pause)
    end
  else
    colours.asked[job.batch] = nil
  end
  if view:alive() then
    -- Moving a mark over the rows has them drawn again. After a refresh they may be anywhere.
    local top, bottom =
      view.drawn == patch and first - 1 or 0, view.drawn == patch and last or vim.api.nvim_buf_line_count(view.buf)
    local mark = { id = 1, end_row = bottom, hl_group = 'None', strict = false }
    vim.api.nvim_buf_set_extmark(view.buf, namespace, top, 0, mark)
  end
end

local function work()
  require('agentty.ui.slices').run(function()
    return true
  end, function(pause)
    while #waiting > 0 do
      -- A syntax file that fails costs only its colours.
      pcall(work_on, table.remove(waiting), pause)
      pause()
    end
    is_working = false
  end)
end

--- The highlights of a row: none until they have been worked out, and nil for a file in no known language.
--- Safe to call while drawing.
---@param view agentty.DiffView
---@param patch agentty.Patch
---@param row integer
---@return { [1]: integer, [2]: integer, [3]: string }[]?
function M.ranges(view, patch, row)
  local section = patch:section_at(row)
  section.colours = section.colours or { rows = {}, asked = {} }
  local colours, batch = section.colours, math.floor((row - section.first) / BATCH)
  if colours.language == false then
    return nil
  elseif not colours.asked[batch] then
    colours.asked[batch] = true
    table.insert(waiting, { view = view, patch = patch, section = section, batch = batch })
    if not is_working then
      is_working = true
      vim.defer_fn(work, 1)
    end
  end
  return colours.rows[row - section.first] or {}
end

return M
