--- The composer's /commands. One runs when <CR> is pressed on a line that holds nothing else.
local context = require('agentty.actions.prompt_context')
local images = require('agentty.views.composer.images')
local messages = require('agentty.views.composer.message')
local notify = require('agentty.ui.notify')

local M = {}

local function insert(view, content)
  local lines = vim.split(content, '\n', { plain = true })
  if view.buf ~= vim.api.nvim_get_current_buf() then
    return vim.api.nvim_buf_set_lines(view.buf, -1, -1, true, lines)
  end
  vim.api.nvim_put(lines, 'c', vim.fn.mode() ~= 'i', true)
end

---@param view agentty.ComposerView
---@param name? string a file; by default the clipboard
function M.attach_image(view, name)
  local function attach(path, problem)
    if not path then
      notify.error(problem)
    elseif view:alive() then
      table.insert(view.images, path)
      insert(view, messages.placeholder(#view.images))
    end
  end
  if view.replaces then
    notify.warn('To change the images of a queued prompt, take it back: :Agentty unqueue')
  elseif name then
    attach(images.from_file(name))
  else
    images.from_clipboard(attach)
  end
end

local function configure(field)
  return function(view, value)
    if view.session then
      return require('agentty.actions.configure')[field](view.session, { args = value })
    elseif view.kind == 'race' then
      return notify.warn("A race uses the models chosen for it, with the project's settings.")
    end
    require('agentty.actions.configure').choose(field, value, function(chosen)
      view.choices[field] = chosen
      require('agentty.views.composer.standby').begin(view)
      view.spec.update(view)
    end)
  end
end

local function stats(view)
  local format, session = require('agentty.ui.format'), require('agentty.host.state').sessions[view.session]
  if not session then
    return require('agentty.actions').run('stats')
  end
  local function tokens(count)
    return ('%s in, %s out'):format(format.count(count.input), format.count(count.output))
  end
  local facts = {
    { 'Model', session.model },
    { 'Turns', tostring(session.turns) },
    { 'Time', format.worked(session) },
    { 'Tokens', tokens(session.tokens) },
    { 'Utility', tokens(session.utility_tokens) },
    session.cost and { 'Cost', format.cost(session.cost) },
  }
  vim.cmd.stopinsert()
  require('agentty.ui.float').show(
    'This session',
    vim.tbl_map(function(fact)
      return { { (' %-8s '):format(fact[1]), 'AgenttyMuted' }, { fact[2] } }
    end, facts)
  )
end

local function add_context(view, content, complaint)
  if content then
    insert(view, content .. '\n')
  else
    notify.warn(complaint)
  end
end

local COMMANDS = {
  { 'model', 'choose the model', configure('model'), takes_text = true },
  { 'reasoning', 'choose the reasoning level', configure('reasoning'), takes_text = true },
  { 'permissions', 'choose what the agent may do', configure('permissions'), takes_text = true },
  { 'image', 'attach the clipboard, or PATH', M.attach_image, takes_text = true },
  {
    'diagnostics',
    'add those of the file you came from',
    function(view)
      local is_known = view.origin and vim.api.nvim_buf_is_valid(view.origin)
      add_context(view, is_known and context.diagnostics(view.origin), 'The file you came from has no diagnostics.')
    end,
  },
  {
    'quickfix',
    'add the quickfix list',
    function(view)
      add_context(view, context.quickfix(), 'The quickfix list is empty.')
    end,
  },
  { 'stats', 'show tokens, cost and time', stats },
}

M.completions = vim.tbl_map(function(command)
  return { word = '/' .. command[1], menu = command[2] }
end, COMMANDS)

--- Runs the command on the cursor's line, which it empties.
---@param view agentty.ComposerView
---@return boolean found
function M.run_line(view)
  local name, rest = vim.trim(vim.api.nvim_get_current_line()):match('^/(%l+)%f[%s%z]%s*(.*)$')
  for _, command in ipairs(COMMANDS) do
    -- "/model is the wrong route" is a sentence.
    if command[1] == name and (rest == '' or (command.takes_text and (name == 'image' or not rest:find('%s')))) then
      if vim.fn.pumvisible() == 1 then
        vim.fn.complete(1, {})
      end
      vim.api.nvim_set_current_line('')
      command[3](view, rest ~= '' and rest or nil)
      return true
    end
  end
  return false
end

return M
