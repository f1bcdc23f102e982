--- The buffer in which prompts are written: agentty://composer/reply/<id>, or …/<new|draft|race>/<folder>.
local completion = require('agentty.views.composer.completion')
local messages = require('agentty.views.composer.message')
local notify = require('agentty.ui.notify')
local slash = require('agentty.views.composer.slash')
local state = require('agentty.host.state')
local store = require('agentty.views.composer.store')
local text = require('agentty.ui.text')
local views = require('agentty.ui.router')

local M = {}

local SAVE_DELAY_MS = 300
local TITLES = { new = 'New session', draft = 'New draft', race = 'Race', reply = 'Reply' }

--- Whom a prompt is for.
---@class agentty.Recipient
---@field name? 'new'|'draft'|'race' without a session; 'new' by default
---@field session? string
---@field project? string a folder in the project
---@field title? string
---@field on_submit? fun(prompt: string, images: string[], done: fun(err: string|false|nil), choices: table)

---@class agentty.ComposerView: agentty.View
---@field kind string
---@field images string[]
---@field choices table<string, string>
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
  return (recipient.name or 'new') .. require('agentty.actions.target').top_of(recipient.project)
end

local function message_of(view)
  local content = table.concat(vim.api.nvim_buf_get_lines(view.buf, 0, -1, true), '\n')
  return { text = content, images = view.images, choices = view.choices }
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
  vim.api.nvim_buf_set_lines(view.buf, 0, -1, true, vim.split(message.text, '\n', { plain = true }))
end

local function draw_winbar(view)
  local session, recipient = state.sessions[view.session], recipients[view.path]
  local is_staging = session and session.group == 'drafts'
  local title = recipient and recipient.title or is_staging and 'Stage a prompt' or TITLES[view.kind]
  local settings = session and { session.model } or {}
  for _, field in ipairs({ 'model', 'reasoning', 'permissions' }) do
    settings[#settings + 1] = view.choices[field]
  end
  local verb = is_staging and 'stage' or session and session.pending > 0 and 'queue' or 'send'
  local is_typing = vim.fn.mode() == 'i' and view.buf == vim.api.nvim_get_current_buf()
  local hints = is_typing
      and require('agentty.ui.keys').hints(view.keys, { { 'send_now', verb } }) .. ' · @ file · / command '
    or require('agentty.ui.keys').hints(view.keys, { { 'send', verb }, { 'help', 'keys' } }) .. ' '
  local left = {
    { ' ' .. title, 'AgenttyTitle' },
    { #settings > 0 and ' · ' .. table.concat(settings, ' ') or '', 'AgenttyModel' },
  }
  left[3] = { ' · ' .. (session and session.title or vim.fs.basename(view.project or view.session)) }
  view:set_winbar(text.truncate_row(left, view:width() - text.width(hints) - 2), { { hints, 'AgenttyMuted' } })
end

--- A panel at the bottom, unless the modifiers ask for another place.
local function show(key, opts, enter)
  local buf = views.buffer('composer', key)
  if opts and opts.mods and require('agentty.ui.window').wants_split(opts.mods) then
    require('agentty.ui.window').show(buf, opts)
  elseif vim.fn.bufwinid(buf) == -1 then
    local height = math.min(math.ceil(require('agentty.config').get().composer.height), math.floor(vim.o.lines / 2))
    local before = vim.api.nvim_get_current_win()
    local win = vim.api.nvim_open_win(buf, enter, { split = 'below', win = -1, height = height })
    vim.wo[win].winfixheight, vim.w[win].agentty_return = true, before
  elseif enter then
    vim.api.nvim_set_current_win(vim.fn.bufwinid(buf))
  end
  return views.get(buf)
end

local function hide(view)
  local back = vim.w.agentty_return
  vim.cmd.stopinsert()
  if not pcall(vim.api.nvim_win_close, 0, true) then
    require('agentty.ui.window').close()
  elseif back and vim.api.nvim_win_is_valid(back) then
    vim.api.nvim_set_current_win(back)
  end
  view.origin = nil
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
  pcall(show, key, nil, enter or false)
end

--- Sends a message. It is on disk until the host has it, and goes back to the composer if that fails.
---@param recipient agentty.Recipient
---@param message agentty.Message
function M.send(recipient, message)
  sent = sent + 1
  local key, slot, compact = key_of(recipient), 'sending' .. sent, messages.compact(message)
  local is_still_here = require('agentty.ui.window').still_here()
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
  local submit = recipient.on_submit or require('agentty.actions.prompts').submitter(recipient)
  submit(compact.text, compact.images, done, message.choices or {})
end

---@param view agentty.ComposerView
local function send(view)
  if slash.run_line(view) then
    return
  end
  local message = message_of(view)
  local recipient = recipients[view.path] or { name = view.kind, session = view.session, project = view.project }
  if messages.is_blank(message) then
    return notify.warn('There is nothing to send yet.')
  elseif view.kind == 'race' and not recipient.on_submit then
    return notify.warn('Run :Agentty race to choose the models. This text will be there.')
  end
  message.text = message.text:gsub('^%s*\n', ''):match('^.*%S')
  hide(view)
  set_message(view, { text = '', images = {} })
  M.send(recipient, message)
  save(view)
end

local function enter(view)
  if not completion.accept() and not slash.run_line(view) then
    completion.press('<CR>')
  end
end

local function watch(view)
  local is_due = false
  local function save_changes()
    is_due = false
    return view:alive() and vim.bo[view.buf].modified and save(view) or nil
  end
  vim.api.nvim_buf_attach(view.buf, false, {
    on_lines = function()
      if not is_due then
        is_due = true
        vim.defer_fn(save_changes, SAVE_DELAY_MS)
      end
      return not view:alive()
    end,
  })
  local group = vim.api.nvim_create_augroup('agentty.composer.' .. view.buf, {})
  vim.api.nvim_create_autocmd({ 'QuitPre', 'VimLeavePre' }, { group = group, callback = save_changes })
  vim.api.nvim_create_autocmd('BufLeave', { group = group, buffer = view.buf, callback = save_changes })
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
    { '<CR>', 'enter', desc = "While typing: run the line's /command", run = enter, mode = 'i' },
    { '<C-v>', 'paste_image', desc = 'While typing: paste an image', run = slash.attach_image, mode = 'i' },
    completion.key,
  },

  load = function(view)
    local kind, rest = view.path:match('^(%l+)(/.*)$')
    view.kind, view.images, view.choices = TITLES[kind] and kind or 'new', {}, {}
    view.session, view.project =
      kind == 'reply' and rest:sub(2) or nil, kind ~= 'reply' and (rest or vim.fn.getcwd()) or nil
    -- What was there on opening cannot be undone away.
    local levels = vim.bo[view.buf].undolevels
    vim.bo[view.buf].undolevels = -1
    set_message(view, store.load(view.path))
    vim.bo[view.buf].undolevels, vim.bo[view.buf].modified = levels, false
    watch(view)
    completion.attach(view.buf, function()
      return { id = view.session, project = view.project }
    end, slash.completions)
    draw_winbar(view)
  end,

  write = function(view)
    save(view)
    return not view.save_failed
      and notify.info(('Kept, not sent. %s sends it.'):format(view.keys.send or view.keys.send_now))
  end,
  unload = save,
  update = draw_winbar,
  resize = draw_winbar,
  shown = draw_winbar,
}

--- Whether a composer holds unsent text.
---@param recipient agentty.Recipient
function M.has_text(recipient)
  return not messages.is_blank(store.load(key_of(recipient)))
end

--- Opens a composer for typing.
---@param recipient agentty.Recipient
---@param opts? agentty.Options
---@param context? string text to add first
function M.open(recipient, opts, context)
  local key, origin = key_of(recipient), vim.api.nvim_get_current_buf()
  recipients[key] = recipient.on_submit and recipient or nil
  if context then
    M.add(recipient, { text = context .. '\n\n', images = {} })
  end
  local view = show(key, opts, true)
  view.origin = vim.bo[origin].buftype == '' and origin or view.origin or vim.fn.bufnr('#')
  draw_winbar(view)
  vim.api.nvim_win_set_cursor(0, { vim.fn.line('$'), 0 })
  if require('agentty.config').get().composer.insert then
    vim.cmd.startinsert({ bang = true })
  end
  -- So that the host is up by the time there is something to send.
  require('agentty.host').connect(function() end)
end

return M
