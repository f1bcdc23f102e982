--- Quickfix lists of a session's files, with keys that last only while such a list is shown.
local keys = require('agentty.ui.keys')
local layout = require('agentty.ui.layout')
local text = require('agentty.ui.text')

local M = {}

---@class agentty.QuickfixEntry
---@field path string relative to the worktree
---@field file? string its full path, if it is elsewhere
---@field line? integer
---@field column? integer
---@field text string
---@field data? any becomes the `user_data` of each of its rows

---@class agentty.QuickfixList
---@field name string its name under the `keys` option
---@field title string
---@field session agentty.Session
---@field entries agentty.QuickfixEntry[]
---@field keys? agentty.Key[] each `run` is called with the list
---@field hints? { [1]: string, [2]: string }[]
---@field id? integer Neovim's id for it, once set

---@type table<integer, agentty.QuickfixList>
local lists = {}
--- The functions behind the keys that are mapped now.
local mapped = {}

--- Text that does not fit beside its place goes on further rows, which :cnext skips.
---@param list agentty.QuickfixList
local function items_of(list)
  local items = {}
  for _, entry in ipairs(list.entries) do
    local place = ('%s|%d%s| '):format(entry.path, entry.line or 0, entry.column and ' col ' .. entry.column or '')
    local width = vim.o.columns - 5
    local first = layout.wrap(entry.text:match('[^\n]*'), math.max(width - text.width(place), 30))[1]
    local rest = vim.trim(vim.startswith(entry.text, first) and entry.text:sub(#first + 1) or entry.text)
    items[#items + 1] = {
      filename = entry.file or list.session.worktree .. '/' .. entry.path,
      module = text.inline(entry.path),
      lnum = entry.line or 1,
      col = entry.column,
      text = first,
      user_data = entry.data,
    }
    for _, line in ipairs(rest ~= '' and layout.wrap(rest, width - 3) or {}) do
      items[#items + 1] = { text = line, user_data = entry.data }
    end
  end
  return items
end

local function each_map(buf)
  return ipairs(vim.list_extend(vim.api.nvim_buf_get_keymap(buf, 'n'), vim.api.nvim_buf_get_keymap(buf, 'x')))
end

--- All quickfix lists share one buffer, so the keys of the last one have to go.
local function swap_keys(buf)
  local others = {}
  for _, map in each_map(buf) do
    if mapped[map.callback] then
      vim.keymap.del(map.mode, map.lhs, { buffer = buf })
    elseif map.callback then
      others[map.callback] = true
    end
  end
  local list = lists[vim.fn.getqflist({ id = 0 }).id]
  mapped, vim.b[buf].agentty_session = {}, list and list.session.id
  if not (list and list.keys) then
    return
  end
  local bound = keys.attach(buf, list.name, list.keys, list)
  for _, map in each_map(buf) do
    if map.callback and not others[map.callback] then
      mapped[map.callback] = true
    end
  end
  return bound
end

local function show_keys()
  local shown = vim.fn.getqflist({ id = 0, qfbufnr = 0 })
  local bound = shown.qfbufnr > 0 and swap_keys(shown.qfbufnr)
  local list = lists[shown.id]
  if bound and list.hints then
    vim.fn.setqflist({}, 'a', { id = list.id, title = list.title .. ' · ' .. keys.hints(bound, list.hints) })
  end
end

vim.api.nvim_create_autocmd('FileType', {
  group = vim.api.nvim_create_augroup('agentty.quickfix', {}),
  pattern = 'qf',
  callback = vim.schedule_wrap(show_keys),
})

--- Makes a new quickfix list, and leaves the user's earlier ones to :colder.
---@param list agentty.QuickfixList
---@param open boolean whether to go to its window
function M.set(list, open)
  vim.fn.setqflist({}, ' ', { nr = '$', title = list.title, items = items_of(list) })
  list.id = vim.fn.getqflist({ id = 0 }).id
  lists[list.id] = list
  if open then
    vim.cmd('botright copen')
    show_keys()
  end
end

--- Shows a list's changed entries, keeping the cursor of its window.
---@param list agentty.QuickfixList
function M.redraw(list)
  local win = vim.fn.getqflist({ winid = 0 }).winid
  local position = win ~= 0 and vim.api.nvim_win_call(win, vim.fn.winsaveview)
  local index = vim.fn.getqflist({ id = list.id, idx = 0 }).idx
  vim.fn.setqflist({}, 'r', { id = list.id, items = items_of(list), idx = index })
  if position then
    vim.api.nvim_win_call(win, function()
      vim.fn.winrestview(position)
    end)
  end
end

return M
