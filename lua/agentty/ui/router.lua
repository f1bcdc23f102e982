--- Routes agentty:// URLs to views, and keeps the visible ones up to date.
local View = require('agentty.ui.view')
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local window = require('agentty.ui.window')
require('agentty.ui.highlights')

local M = {}

--- What a view module exports as `view`.
---@class agentty.ViewSpec
---@field filetype string
---@field keys agentty.Key[] g? is added, and in a read-only view q and gq
---@field window? table<string, any> window options
---@field load fun(view: agentty.View) fills the buffer; runs again on :edit, with a new View
---@field update? fun(view: agentty.View, change: agentty.Change) while visible; `change.all` after being hidden
---@field resize? fun(view: agentty.View)
---@field shown? fun(view: agentty.View, win: integer) it has entered a window
---@field tick? fun(view: agentty.View): boolean? draws what moves, and says whether anything does
---@field write? fun(view: agentty.View) handles :write, and makes the buffer editable
---@field close? fun(view: agentty.View) what q does, if not the usual
---@field unload? fun(view: agentty.View)
---@field session_at_cursor? fun(view: agentty.View): string?

local ROUTES = {
  list = 'agentty.views.list',
  transcript = 'agentty.views.transcript',
  composer = 'agentty.views.composer',
  diff = 'agentty.views.diff',
  blob = 'agentty.views.diff.blob',
  check = 'agentty.views.check',
  merge = 'agentty.actions.review.merge',
  race = 'agentty.views.race',
  settings = 'agentty.views.settings',
  stats = 'agentty.views.stats',
  plan = 'agentty.views.plan',
  output = 'agentty.views.output',
  commit = 'agentty.views.commit',
  sidebar = 'agentty.views.sidebar',
  run = 'agentty.views.run',
  disk = 'agentty.views.disk',
}

local READ_ONLY_WINDOW = {
  number = false,
  relativenumber = false,
  signcolumn = 'no',
  foldcolumn = '0',
  colorcolumn = '',
  list = false,
  spell = false,
  wrap = false,
}

---@type table<integer, agentty.View>
local views = {}
local group = vim.api.nvim_create_augroup('agentty.view', {})
--- Autocommands of a buffer in this group are cleared when it is read again.
M.group = group
local timer = assert(vim.uv.new_timer())

--- The views in this tab page.
---@return table<agentty.View, true>
function M.visible()
  local found = {}
  for _, win in ipairs(vim.api.nvim_tabpage_list_wins(0)) do
    local view = views[vim.api.nvim_win_get_buf(win)]
    if view then
      found[view] = true
    end
  end
  return found
end

local function tick()
  local moving = false
  for view in pairs(state.connected and M.visible() or {}) do
    moving = view.spec.tick and view.spec.tick(view) or moving
  end
  if moving then
    M.animate()
  end
end

--- Draws one more frame. Frames go on only while a visible view says that something moves.
function M.animate()
  if not timer:is_active() then
    timer:start(
      require('agentty.ui.format').FRAME_MS,
      0,
      vim.schedule_wrap(function()
        notify.guard(tick)
      end)
    )
  end
end

local function update(view, change)
  view.missed = false
  if view.spec.update then
    notify.guard(view.spec.update, view, change)
  end
  if view.spec.tick then
    M.animate()
  end
end

state.subscribe(function(change)
  local shown = M.visible()
  for _, view in pairs(views) do
    if shown[view] then
      update(view, change)
    else
      view.missed = true
    end
  end
end)

local function catch_up()
  for view in pairs(M.visible()) do
    if view.missed then
      update(view, state.everything())
    elseif view.spec.tick then
      M.animate()
    end
  end
end

local function set_window_options(view)
  local options = vim.tbl_extend('force', view.spec.write and {} or READ_ONLY_WINDOW, view.spec.window or {})
  for name, value in pairs(options) do
    vim.api.nvim_set_option_value(name, value, { win = 0, scope = 'local' })
  end
  -- Later windows inherit them, with whatever the user has changed.
  view.has_window_options = vim.fn.win_gettype() ~= 'autocmd'
end

local function on_shown(view)
  vim.b[view.buf].agentty_closed = nil
  vim.bo[view.buf].buflisted = false
  if not view.has_window_options then
    set_window_options(view)
  end
  view:show_winbar()
  if view.spec.shown then
    view.spec.shown(view, vim.api.nvim_get_current_win())
  end
  catch_up()
end

local function unload(view)
  if view.spec.unload then
    notify.guard(view.spec.unload, view)
  end
  view.unloaded, views[view.buf] = true, nil
end

local function listen(view)
  local function on(event, handler)
    vim.api.nvim_create_autocmd(event, {
      group = group,
      buffer = view.buf,
      callback = function()
        notify.guard(handler, view)
      end,
    })
  end
  vim.api.nvim_clear_autocmds({ group = group, buffer = view.buf })
  on('BufUnload', unload)
  on('BufWinEnter', on_shown)
  if view.spec.write then
    on('BufWriteCmd', view.spec.write)
  end
end

vim.api.nvim_create_autocmd('TabEnter', { group = group, callback = catch_up })
vim.api.nvim_create_autocmd({ 'WinResized', 'VimResized' }, {
  group = group,
  callback = function()
    for view in pairs(M.visible()) do
      view:show_winbar()
      if view.spec.resize then
        notify.guard(view.spec.resize, view)
      end
    end
  end,
})

--- Fills the current buffer, `buf`, from its URL.
---@param buf integer
function M.read(buf)
  local url = vim.api.nvim_buf_get_name(buf)
  local name, path = url:match('^agentty://([^/]*)/?(.*)$')
  if not ROUTES[name] then
    return notify.error(('There is no view at %s. :Agentty lists the sessions.'):format(url))
  end
  local spec = require(ROUTES[name]).view
  local view = setmetatable({ buf = buf, name = name, path = vim.uri_decode(path), spec = spec }, View)
  views[buf] = view
  local options = vim.bo[buf]
  options.buftype = spec.write and 'acwrite' or 'nowrite'
  options.bufhidden, options.swapfile, options.modeline, options.undofile = 'hide', false, false, false
  options.modifiable = spec.write ~= nil
  if not spec.write then
    options.undolevels = -1
  end
  set_window_options(view)
  listen(view)
  local keys = vim.list_slice(spec.keys)
  for _, lhs in ipairs(spec.write and {} or { 'q', 'gq' }) do
    keys[#keys + 1] = { lhs, 'close', desc = 'Close', run = spec.close or window.close }
  end
  view.keys = require('agentty.ui.keys').attach(buf, name, keys, view)
  notify.guard(spec.load, view)
  options.filetype = spec.filetype
end

--- A session file names editable buffers without reading them.
---@param buf integer
function M.restore(buf)
  if not views[buf] then
    M.read(buf)
    -- Neovim 0.10 reports the naming, and would then ask for Enter.
    vim.cmd.redraw()
  end
end

--- The buffer for a view, which loads when it is first shown.
---@param name string
---@param path string
---@return integer buf
function M.buffer(name, path)
  local encoded = path:gsub('[^%w/._\128-\255-]', function(character)
    return ('%%%02X'):format(character:byte())
  end)
  return vim.fn.bufadd(('agentty://%s/%s'):format(name, encoded))
end

---@param name string
---@param path string
---@param opts? agentty.Options
---@return agentty.View
function M.open(name, path, opts)
  local buf = M.buffer(name, path)
  window.show(buf, opts)
  return views[buf]
end

---@param buf? integer the current buffer by default
---@return agentty.View?
function M.get(buf)
  return views[buf or vim.api.nvim_get_current_buf()]
end

--- The view at this address, if it is loaded.
---@param name string
---@param path string
---@return agentty.View?
function M.find(name, path)
  for _, view in pairs(views) do
    if view.name == name and view.path == path then
      return view
    end
  end
end

--- Whether a window in any tab page shows a view.
function M.any_shown()
  return vim.iter(pairs(views)):any(function(_, view)
    return #view:windows() > 0
  end)
end

return M
