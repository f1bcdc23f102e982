--- A fuzzy picker with a preview. Its prompt is an ordinary buffer, and only the results in sight are drawn.
local keys = require('agentty.ui.keys')
local match = require('agentty.views.picker.match')
local notify = require('agentty.ui.notify')
local paint = require('agentty.ui.paint')
local windows = require('agentty.views.picker.windows')

---@class agentty.PickerOptions
---@field name string its name under the `keys` option
---@field title string
---@field empty string shown when there are no items
---@field keys agentty.Key[] each `run` is called with the picker; they work in Insert mode too
---@field hints { [1]: string, [2]: string }[]
---@field preview? fun(value: any, show: fun(rows: agentty.Row[]))
---@field item_for? fun(query: string): agentty.PickerItem? offers what was typed as an item
---@field on_cancel? fun()

---@class agentty.Picker
---@field options agentty.PickerOptions
---@field panes agentty.PickerPanes
---@field items? agentty.PickerItem[]
---@field matches agentty.Match[]
---@field marked agentty.PickerItem[]
---@field query string
---@field index integer
---@field top integer
---@field previewed? any
---@field closed? boolean
---@field origin integer the window to go back to
---@field group integer
local Picker = {}
Picker.__index = Picker

local namespace = vim.api.nvim_create_namespace('agentty.picker')

local function position_of(items, value)
  for index, item in ipairs(items) do
    if (item.item or item).value == value then
      return index
    end
  end
end

local function selected_item(self)
  return (self.matches[self.index] or {}).item
end

local function draw_preview(self)
  local value, pane = (selected_item(self) or {}).value, self.panes.preview
  if not pane or value == self.previewed then
    return
  end
  self.previewed = value
  local function show(rows)
    if not self.closed and self.previewed == value then
      paint.rows(pane.buf, rows)
      vim.api.nvim_win_set_cursor(pane.win, { 1, 0 })
    end
  end
  if value then
    self.options.preview(value, show)
  else
    show({})
  end
end

local function draw(self)
  local prompt, results = self.panes.prompt, self.panes.results
  local width, height = vim.api.nvim_win_get_width(results.win), vim.api.nvim_win_get_height(results.win)
  self.top = math.max(math.min(self.top, self.index), self.index - height + 1, 1)
  local rows = {}
  for index = self.top, math.min(self.top + height - 1, #self.matches) do
    local is_marked = position_of(self.marked, self.matches[index].item.value)
    local gutter = { (index == self.index and '›' or ' ') .. (is_marked and '✓ ' or '  '), 'AgenttyKey' }
    rows[#rows + 1] = { gutter, unpack(match.row(self.matches[index], width - 3)) }
  end
  local blank = not self.items and '' or #self.items == 0 and self.options.empty or 'Nothing matches.'
  paint.rows(results.buf, #rows > 0 and rows or { { { ' ' .. blank, 'AgenttyMuted' } } })
  vim.api.nvim_buf_clear_namespace(results.buf, namespace, 0, -1)
  if #rows > 0 then
    vim.api.nvim_buf_set_extmark(
      results.buf,
      namespace,
      self.index - self.top,
      0,
      { line_hl_group = 'AgenttySelected' }
    )
  end

  local count = ('%s%d/%d '):format(
    #self.marked > 0 and #self.marked .. ' marked · ' or '',
    #self.matches,
    #(self.items or {})
  )
  for id, mark in ipairs({
    { virt_text = { { ' > ', 'AgenttyKey' } }, virt_text_pos = 'inline', right_gravity = false },
    { virt_text = { { count, 'AgenttyMuted' } }, virt_text_pos = 'right_align', hl_mode = 'combine' },
  }) do
    vim.api.nvim_buf_set_extmark(prompt.buf, namespace, 0, 0, vim.tbl_extend('error', mark, { id = id }))
  end
  draw_preview(self)
end

local function filter(self)
  self.matches = match.filter(self.items or {}, self.query)
  local typed = self.options.item_for and self.options.item_for(self.query)
  if typed and not position_of(self.matches, typed.value) then
    table.insert(self.matches, { item = typed, positions = {} })
  end
end

--- Keys call this first, as Neovim reports no change of text while more keys wait.
local function read_query(self)
  local lines = vim.api.nvim_buf_get_lines(self.panes.prompt.buf, 0, -1, true)
  local query = vim.trim(require('agentty.ui.text').inline(table.concat(lines, ' ')))
  if query ~= self.query then
    self.query, self.index = query, 1
    filter(self)
    draw(self)
  end
end

--- Replaces the items. The selection stays on its value.
---@param items agentty.PickerItem[]
function Picker:set_items(items)
  if not self.closed then
    local selected = selected_item(self)
    self.items = items
    filter(self)
    self.index = selected and position_of(self.matches, selected.value) or 1
    draw(self)
  end
end

--- Closes the picker, then calls back once Insert mode has ended.
---@param callback? fun()
function Picker:finish(callback)
  if self.closed then
    return
  end
  self.closed = true
  vim.api.nvim_del_augroup_by_id(self.group)
  vim.cmd.stopinsert()
  vim.schedule(function()
    local has_focus = vim.api.nvim_get_current_win() == self.panes.prompt.win
    windows.close(self.panes)
    if has_focus and vim.api.nvim_win_is_valid(self.origin) then
      vim.api.nvim_set_current_win(self.origin)
    end
    return callback and notify.guard(callback)
  end)
end

--- Makes a key's `run` that closes the picker and passes on the selected value.
---@param callback fun(value: any)
---@return fun(picker: agentty.Picker)
function Picker.choosing(callback)
  return function(self)
    local item = selected_item(self)
    return item and self:finish(function()
      callback(item.value)
    end)
  end
end

local function move(self, step)
  self.index = (self.index + step - 1) % math.max(#self.matches, 1) + 1
  draw(self)
end

function Picker:toggle_mark()
  local item = selected_item(self)
  local position = item and position_of(self.marked, item.value)
  if position then
    table.remove(self.marked, position)
  else
    self.marked[#self.marked + 1] = item
  end
  move(self, self.index < #self.matches and 1 or 0)
end

---@return any[]
function Picker:marked_values()
  return vim.tbl_map(function(item)
    return item.value
  end, self.marked)
end

local function cancel(self)
  self:finish(self.options.on_cancel)
end

local function keys_of(options)
  local all = vim.list_slice(options.keys)
  local function add(name, desc, run, ...)
    for _, lhs in ipairs({ ... }) do
      all[#all + 1] = { lhs, name, desc = desc, run = run }
    end
  end
  local function mover(step)
    return function(self)
      move(self, step)
    end
  end
  local function scroller(key)
    return function(self)
      vim.fn.win_execute(self.panes.preview.win, 'normal! ' .. vim.keycode(key))
    end
  end
  add('next', 'Next', mover(1), '<C-n>', '<Down>', 'j')
  add('previous', 'Previous', mover(-1), '<C-p>', '<Up>', 'k')
  if options.preview then
    add('preview_down', 'Scroll the preview down', scroller('<C-d>'), '<C-f>')
    add('preview_up', 'Scroll the preview up', scroller('<C-u>'), '<C-b>')
  end
  add('close', 'Close', cancel, '<Esc>', '<C-c>', 'q')
  return vim.tbl_map(function(key)
    return vim.tbl_extend('force', key, {
      mode = #key[1] > 1 and { 'n', 'i' } or 'n',
      run = function(self)
        if not self.closed then
          read_query(self)
          key.run(self)
        end
      end,
    })
  end, all)
end

---@param options agentty.PickerOptions
---@return agentty.Picker
function Picker.open(options)
  local self = setmetatable({ options = options, matches = {}, marked = {}, query = '', index = 1, top = 1 }, Picker)
  self.origin = vim.api.nvim_get_current_win()
  self.panes = windows.open(options.preview ~= nil)
  local buf = self.panes.prompt.buf
  local bound = keys.attach(buf, options.name, keys_of(options), self)
  local function arrange()
    windows.arrange(self.panes, options.title, keys.hints(bound, options.hints))
    draw(self)
  end
  self.group = vim.api.nvim_create_augroup('agentty.picker.' .. buf, {})
  local function on(events, handler, buffer)
    vim.api.nvim_create_autocmd(events, {
      group = self.group,
      buffer = buffer,
      callback = function()
        notify.guard(handler, self)
      end,
    })
  end
  on({ 'TextChanged', 'TextChangedI' }, read_query, buf)
  on('BufWipeout', cancel, buf)
  on('VimResized', arrange)
  -- Another float, such as the list of keys, may come and go.
  on('WinEnter', function()
    return vim.fn.win_gettype() ~= 'popup' and cancel(self)
  end)
  arrange()
  vim.cmd.startinsert()
  return self
end

return Picker
