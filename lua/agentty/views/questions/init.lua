--- The float that asks an agent's questions one by one, with a second one below it for a typed answer.
local completion = require('agentty.views.composer.completion')
local float = require('agentty.ui.float')
local keymaps = require('agentty.ui.keys')
local rounds = require('agentty.views.questions.round')
local text = require('agentty.ui.text')

local M = {}

local WIDTH, INPUT_HEIGHT = 72, 2

---@class agentty.Dialog
---@field round agentty.Round
---@field buf integer
---@field win integer
---@field back integer the window to return to
---@field keys table<string, string>
---@field first_choice integer the line of the first option
---@field input? { buf: integer, win: integer, note: fun() }

---@type agentty.Dialog?
local dialog

local function question()
  return dialog.round.questions[dialog.round.index]
end

local function layout()
  local round, lift = dialog.round, dialog.input and INPUT_HEIGHT + 2 or 0
  local hints = { { 'choose', 'choose' }, { 'later', 'later' }, { 'skip', 'skip all' } }
  if round.index > 1 then
    table.insert(hints, 2, { 'back', 'back' })
  end
  float.layout(dialog.win, {
    title = ('Question %d of %d'):format(round.index, #round.questions),
    footer = dialog.input and '' or keymaps.hints(dialog.keys, hints),
    width = WIDTH,
    place = 'bottom',
    lift = lift,
  })
  require('agentty.views.transcript').make_room(round.id, vim.api.nvim_win_get_height(dialog.win) + 2 + lift)
end

local function draw()
  local round, rows = dialog.round, {}
  for line in text.each_line(question().text) do
    rows[#rows + 1] = { { ' ' .. line, 'AgenttyStrong' } }
  end
  dialog.first_choice = #rows + 1
  local chosen, typed = round.answers[round.index], round.typed[round.index]
  local cursor = dialog.first_choice
  for number, option in ipairs(question().options) do
    cursor = option == chosen and #rows + 1 or cursor
    rows[#rows + 1] =
      { { (' %s %d '):format(option == chosen and '›' or ' ', number), 'AgenttyKey' }, { text.inline(option) } }
  end
  local has_text = typed and typed:find('%S')
  cursor = has_text and (not chosen or chosen == typed) and #rows + 1 or cursor
  rows[#rows + 1] = {
    { '   … ', 'AgenttyKey' },
    has_text and { text.truncate(typed, WIDTH - 6) } or { 'type your own answer', 'AgenttyMuted' },
  }
  require('agentty.ui.paint').rows(dialog.buf, rows)
  layout()
  vim.api.nvim_win_set_cursor(dialog.win, { cursor, 3 })
end

--- Notes what was typed, and closes the input.
local function close_input()
  local input = dialog.input
  if input then
    dialog.input = nil
    input.note()
    if vim.api.nvim_get_current_win() == input.win then
      vim.cmd.stopinsert()
      pcall(vim.api.nvim_set_current_win, dialog.win)
    end
    pcall(vim.api.nvim_buf_delete, input.buf, { force = true })
  end
end

--- Closes the float, if it shows this round.
---@param round? agentty.Round any round by default
function M.close(round)
  local closing = dialog
  if not closing or (round and closing.round ~= round) then
    return
  end
  close_input()
  dialog = nil
  if vim.api.nvim_get_current_win() == closing.win then
    pcall(vim.api.nvim_set_current_win, closing.back)
  end
  float.close(closing.win)
  require('agentty.views.transcript').make_room(closing.round.id, 0)
end

local function answer(content)
  local round = dialog.round
  round.answers[round.index] = content
  if round.index < #round.questions then
    round.index = round.index + 1
    return draw()
  end
  M.close()
  rounds.send(round)
end

local function later()
  M.close()
end

local function skip()
  local round = dialog.round
  M.close()
  require('agentty.host').call('session.skip_questions', { id = round.id })
end

local function back()
  close_input()
  dialog.round.index = math.max(dialog.round.index - 1, 1)
  draw()
end

local function submit_typed()
  if not completion.accept() then
    close_input()
    answer(dialog.round.typed[dialog.round.index])
  end
end

local LEAVING_KEYS = {
  { '<BS>', 'back', desc = 'The question before', run = back },
  { 'q', 'later', desc = 'Put the questions off', run = later },
  { '<Esc>', 'skip', desc = 'End the round without a reply', run = skip },
}

local INPUT_KEYS = vim.list_extend({
  { '<CR>', 'submit', desc = 'Give this answer', run = submit_typed, mode = { 'n', 'i' } },
  completion.key,
  {
    '-',
    'options',
    desc = 'Back to the options',
    run = function()
      close_input()
      draw()
    end,
  },
}, LEAVING_KEYS)

--- The float gives way when the user goes to another window, or closes it.
local function close_when_left(buf)
  local watched = dialog
  vim.api.nvim_create_autocmd('WinLeave', {
    buffer = buf,
    callback = vim.schedule_wrap(function()
      local current = vim.api.nvim_get_current_win()
      if dialog ~= watched or (dialog.input and current == dialog.input.win) then
        return
      elseif current == dialog.win and dialog.input then
        close_input()
        draw()
      elseif not vim.api.nvim_win_is_valid(dialog.win) or vim.api.nvim_win_get_config(current).relative == '' then
        M.close()
      end
    end),
  })
end

local function type_answer()
  local round, buf = dialog.round, vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(buf, 0, -1, true, vim.split(round.typed[round.index] or '', '\n', { plain = true }))
  local keys = keymaps.attach(buf, 'answer', INPUT_KEYS)
  local footer = keymaps.hints(keys, { { 'submit', 'answer' } }) .. ' · @ file · blank is "no answer"'
  local win =
    float.open(buf, { title = 'Your answer', footer = footer, width = WIDTH, height = INPUT_HEIGHT, place = 'bottom' })
  local index = round.index
  local function note()
    if vim.api.nvim_buf_is_loaded(buf) then
      round.typed[index] = vim.trim(table.concat(vim.api.nvim_buf_get_lines(buf, 0, -1, true), '\n'))
    end
  end
  dialog.input = { buf = buf, win = win, note = note }
  -- :bdelete takes the text away before the window is left.
  vim.api.nvim_create_autocmd('BufLeave', { buffer = buf, callback = note })
  vim.b[buf].agentty_session, vim.bo[buf].filetype, vim.bo[buf].syntax = round.id, 'agentty-answer', 'agentty-composer'
  completion.attach(buf, function()
    return { id = round.id }
  end)
  close_when_left(buf)
  layout()
  vim.api.nvim_win_set_cursor(win, { vim.fn.line('$'), 0 })
  vim.cmd.startinsert({ bang = true })
end

local function choose()
  local number = vim.fn.line('.') - dialog.first_choice + 1
  if number > #question().options then
    type_answer()
  elseif number >= 1 then
    answer(question().options[number])
  end
end

local function scroller(key)
  return function()
    pcall(vim.api.nvim_win_call, dialog.back, function()
      vim.cmd.normal({ vim.keycode(key), bang = true })
    end)
  end
end

local KEYS = vim.list_extend({
  { '<CR>', 'choose', desc = 'Choose the line under the cursor', run = choose },
  { 'i', 'type', desc = 'Type your own answer', run = type_answer },
  { '<C-u>', 'scroll_up', desc = 'Scroll the window behind up', run = scroller('<C-u>') },
  { '<C-d>', 'scroll_down', desc = 'Scroll the window behind down', run = scroller('<C-d>') },
}, LEAVING_KEYS)
for number = 1, 9 do
  KEYS[#KEYS + 1] = {
    tostring(number),
    'option_' .. number,
    desc = 'Choose that option',
    run = function()
      return question().options[number] and answer(question().options[number])
    end,
  }
end

---@param session agentty.Session
function M.open(session)
  M.close()
  local round, buf = rounds.of(session), float.scratch()
  round.offered = true
  dialog =
    { round = round, buf = buf, back = vim.api.nvim_get_current_win(), keys = keymaps.attach(buf, 'questions', KEYS) }
  dialog.win = float.open(buf, { width = WIDTH, place = 'bottom' })
  vim.wo[dialog.win].cursorline = true
  vim.b[buf].agentty_session, vim.bo[buf].filetype = session.id, 'agentty-questions'
  close_when_left(buf)
  draw()
end

--- Opens the float unless the user has seen this round before.
---@param session agentty.Session
function M.offer(session)
  if not rounds.of(session).offered then
    M.open(session)
  end
end

vim.api.nvim_create_autocmd('VimResized', {
  group = vim.api.nvim_create_augroup('agentty.questions.layout', {}),
  callback = function()
    if dialog then
      layout()
    end
  end,
})

return M
