--- The buffer in which prompts are written: agentty://composer/reply/<id>, or …/<new|draft|race>/<folder>.
local completion = require('agentty.views.composer.completion')
local draw_winbar = require('agentty.views.composer.winbar')
local messages = require('agentty.views.composer.message')
local notify = require('agentty.ui.notify')
local panel = require('agentty.views.composer.panel')
local slash = require('agentty.views.composer.slash')
local standby = require('agentty.views.composer.standby')
local store = require('agentty.views.composer.store')
local views = require('agentty.ui.router')

local M = {}

local TITLES = { new = 'New session', draft = 'New draft', race = 'Race', reply = 'Reply' }

--- Whom a prompt is for.
---@class agentty.Recipient
---@field name? 'new'|'draft'|'race' without a session; 'new' by default
---@field session? string
---@field project? string a folder in the project
---@field title? string
---@field params? table more for `session.create`. Each set of them has a composer of its own
---@field steers? boolean the prompt goes into the running turn
---@field on_submit? fun(prompt: string, images: string[], done: fun(err: string|false|nil), choices: table)

---@class agentty.ComposerView: agentty.View
---@field kind string
---@field images string[]
---@field choices table<string, string>
---@field params? table
---@field replaces? agentty.Replaced
---@field title string
---@field steers? boolean it was opened to steer
---@field origin? integer the buffer that the user came from
---@field save_failed? boolean

---@type table<string, agentty.Recipient> those with a handler of their own, by key
local recipients = {}
local sent = 0

---@param recipient agentty.Recipient
local function key_of(recipient)
  if recipient.session then
    return 'reply/' .. recipient.session
  end
  local variant = recipient.params and '-' .. vim.fn.sha256(vim.inspect(recipient.params)):sub(1, 8) or ''
  return (recipient.name or 'new') .. variant .. require('agentty.actions.target').top_of(recipient.project)
end

local function message_of(view)
  local content = table.concat(vim.api.nvim_buf_get_lines(view.buf, 0, -1, true), '\n')
  local message = { text = content, images = view.images, choices = view.choices }
  message.params, message.replaces = view.params, view.replaces
  return message
end

local function save(view)
  local problem = store.save(view.path, message_of(view))
  if problem and not view.save_failed then
    notify.error('Cannot keep your unsent text on disk: ' .. problem)
  end
  view.save_failed = problem ~= nil
  vim.bo[view.buf].modified = view.save_failed
end

local function set_message(view, message)
  view.images, view.choices = message.images, message.choices or {}
  view.params, view.replaces = message.params or view.params, message.replaces
  vim.api.nvim_buf_set_lines(view.buf, 0, -1, true, vim.split(message.text, '\n', { plain = true }))
end

--- Adds a message to a composer, whether or not it is open.
---@param recipient agentty.Recipient
---@param message agentty.Message
---@return boolean kept on disk
function M.add(recipient, message)
  local key = key_of(recipient)
  local view = views.find('composer', key)
  if not view and not store.save(key, messages.join(store.load(key), message)) then
    return true
  end
  -- With no room on disk, the buffer is the only place for it.
  vim.fn.bufload(views.buffer('composer', key))
  view = views.find('composer', key)
  set_message(view, messages.join(message_of(view), message))
  save(view)
  return not view.save_failed
end

--- Puts a prompt that could not be sent into its composer, and shows that without taking a busy user's focus.
---@param recipient agentty.Recipient
---@param message agentty.Message|string
---@param enter? boolean
function M.keep(recipient, message, enter)
  local key = key_of(recipient)
  recipients[key] = recipient.on_submit and recipient or recipients[key]
  M.add(recipient, type(message) == 'string' and { text = message, images = {} } or message)
  local is_shown, view = pcall(panel.show, key, nil, enter or false)
  if is_shown and view then
    view.title = recipient.title or view.title
    draw_winbar(view)
  end
end

--- Sends a message. It is on disk until the host has it, and goes back to the composer if that fails.
---@param recipient agentty.Recipient
---@param message agentty.Message
function M.send(recipient, message)
  sent = sent + 1
  local key, slot, compact = key_of(recipient), 'sending' .. sent, messages.compact(message)
  local is_still_here = require('agentty.ui.window').still_here()
  local replaces = message.replaces
  -- Should it come back, it is an ordinary prompt.
  message.params, message.replaces = recipient.params, nil
  store.save(key, message, slot)
  local function done(err)
    if err == nil then
      store.release_images(message.images)
    else
      M.keep(recipient, message, is_still_here())
    end
    store.save(key, nil, slot)
    return err and notify.error(err)
  end
  local submit = recipient.on_submit or require('agentty.actions.prompts').submitter(recipient, replaces)
  if recipient.session then
    return submit(compact.text, compact.images, done, {})
  end
  require('agentty.views.composer.uncommitted').choose(recipient.project, compact.text, function(carry)
    if not carry then
      return done(false)
    end
    local choices = vim.tbl_extend('force', message.choices or {}, { carry = #carry > 0 and carry or nil })
    submit(compact.text, compact.images, done, choices)
  end)
end

---@param view agentty.ComposerView
---@param steers? boolean
local function send(view, steers)
  if slash.run_line(view) then
    return
  end
  local message = message_of(view)
  local recipient = recipients[view.path]
    or { name = view.kind, session = view.session, project = view.project, params = view.params }
  recipient.steers = steers or view.steers
  if messages.is_blank(message) then
    return notify.warn('There is nothing to send yet.')
  elseif view.kind == 'race' and not recipient.on_submit then
    return notify.warn('Run :Agentty race to choose the models. This text will be there.')
  end
  message.text = message.text:gsub('^%s*\n', ''):match('^.*%S')
  set_message(view, { text = '', images = {} })
  panel.hide()
  view.origin = nil
  M.send(recipient, message)
  save(view)
end

local function steer(view)
  send(view, true)
end

local function enter(view)
  if not completion.accept() and not slash.run_line(view) then
    completion.press('<CR>')
  end
end

--- An edit of a queued prompt that changed nothing is given up.
local function on_hidden(view)
  standby.finish(view)
  view.steers = nil
  if view.replaces and message_of(view).text == view.replaces.text then
    set_message(view, { text = '', images = {} })
    save(view)
  end
end

local function watch(view)
  require('agentty.views.composer.autosave')(view, save)
  local group = vim.api.nvim_create_augroup('agentty.composer.' .. view.buf, {})
  vim.api.nvim_create_autocmd('BufHidden', {
    group = group,
    buffer = view.buf,
    callback = function()
      on_hidden(view)
    end,
  })
  vim.api.nvim_create_autocmd({ 'InsertEnter', 'InsertLeave' }, {
    group = group,
    buffer = view.buf,
    callback = vim.schedule_wrap(function()
      return view:alive() and draw_winbar(view)
    end),
  })
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-composer',
  window = {
    wrap = true,
    linebreak = true,
    number = false,
    relativenumber = false,
    signcolumn = 'no',
    foldenable = false,
    statuscolumn = ' ',
  },
  keys = {
    { '<CR>', 'send', desc = 'Send', run = send },
    { '<C-s>', 'send_now', desc = 'Send, also while typing', run = send, mode = { 'n', 'i' } },
    { '<C-t>', 'steer', desc = 'Send into the running turn', run = steer, mode = { 'n', 'i' } },
    { '<CR>', 'enter', desc = "While typing: run the line's /command", run = enter, mode = 'i' },
    { '<C-v>', 'paste_image', desc = 'While typing: paste an image', run = slash.attach_image, mode = 'i' },
    completion.key,
  },

  load = function(view)
    local kind, rest = view.path:match('^(%l+)%-?%x*(/.*)$')
    view.kind, view.images, view.choices = TITLES[kind] and kind or 'new', {}, {}
    view.title = TITLES[view.kind]
    view.session, view.project =
      kind == 'reply' and rest:sub(2) or nil, kind ~= 'reply' and (rest or vim.fn.getcwd()) or nil
    -- What was there on opening cannot be undone away.
    local levels = vim.bo[view.buf].undolevels
    vim.bo[view.buf].undolevels = -1
    set_message(view, store.load(view.path))
    vim.bo[view.buf].undolevels, vim.bo[view.buf].modified = levels, false
    watch(view)
    completion.attach(view.buf, function()
      return { id = view.session, project = view.project, model = view.choices.model }
    end, slash.completions)
    draw_winbar(view)
  end,

  write = function(view)
    save(view)
    return not view.save_failed
      and notify.info(('Kept, not sent. %s sends it.'):format(view.keys.send or view.keys.send_now))
  end,
  unload = function(view)
    on_hidden(view)
    save(view)
  end,
  update = function(view)
    draw_winbar(view)
    require('agentty.views.composer.queued').reclaim(view.session)
  end,
  resize = draw_winbar,
  shown = draw_winbar,
}

--- Whether a composer holds unsent text.
---@param recipient agentty.Recipient
function M.has_text(recipient)
  local view = views.find('composer', key_of(recipient))
  return not messages.is_blank(view and message_of(view) or store.load(key_of(recipient)))
end

--- Opens a composer for typing.
---@param recipient agentty.Recipient
---@param opts? agentty.Options
---@param context? string text to add first
function M.open(recipient, opts, context)
  local key, origin = key_of(recipient), vim.api.nvim_get_current_buf()
  recipients[key] = recipient.on_submit and recipient or nil
  if context then
    M.add(recipient, { text = context .. '\n\n', images = {}, params = recipient.params })
  end
  local view = panel.show(key, opts, true)
  view.title, view.params, view.steers = recipient.title or TITLES[view.kind], recipient.params, recipient.steers
  view.origin = vim.bo[origin].buftype == '' and origin or view.origin or vim.fn.bufnr('#')
  view.spec.update(view)
  vim.api.nvim_win_set_cursor(0, { vim.fn.line('$'), 0 })
  if require('agentty.config').get().composer.insert then
    vim.cmd.startinsert({ bang = true })
  end
  -- So that the host is up by the time there is something to send.
  require('agentty.host').connect(function() end)
  standby.begin(view)
end

return M
