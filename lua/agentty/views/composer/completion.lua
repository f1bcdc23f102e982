--- Completes @files and /commands while the user types. The host does the matching, so any number of files is fine.
local M = {}

local MOST_MATCHES = 30

local function is_selecting()
  return vim.fn.pumvisible() == 1 and vim.fn.complete_info({ 'selected' }).selected ~= -1
end

local function before_cursor()
  return vim.api.nvim_get_current_line():sub(1, vim.api.nvim_win_get_cursor(0)[2])
end

--- Feeds keys as if they were not mapped, ahead of those that wait.
---@param keys string
function M.press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'in', false)
end

--- Takes the selected item, if there is one.
---@return boolean taken
function M.accept()
  if is_selecting() then
    M.press('<C-y>')
    return true
  end
  return false
end

---@type agentty.Key
M.key = {
  '<Tab>',
  'complete',
  desc = 'Select the next completion',
  mode = 'i',
  run = function()
    M.press(vim.fn.pumvisible() == 1 and '<C-n>' or '<Tab>')
  end,
}

local LONGEST_DESCRIPTION = 48

--- Other plugins' menus would open over this one, and take its keys.
local function keep_other_menus_out(buf)
  local variables = vim.b[buf]
  -- blink.cmp, mini.completion and coc.nvim, in that order.
  variables.completion, variables.minicompletion_disable, variables.coc_suggest_disable = false, true, 1
  if vim.fn.exists('+autocomplete') == 1 then
    vim.bo[buf].autocomplete = false
  end
end

--- nvim-cmp has no such variable, and is often loaded only when Insert mode starts.
local function keep_nvim_cmp_out(buf)
  local setup = vim.api.nvim_get_current_buf() == buf and vim.tbl_get(package.loaded, 'cmp', 'setup', 'buffer')
  if setup then
    setup({ enabled = false })
  end
end

--- The composer's own commands, then those of the agent's that have other names.
local function command_items(own, agents, typed)
  local items, taken = {}, {}
  local function add(item)
    items[#items + 1] = not taken[item.word] and vim.startswith(item.word, typed) and item or nil
    taken[item.word] = true
  end
  vim.tbl_map(add, own)
  for _, command in ipairs(agents) do
    local about = (command.hint and command.hint .. '  ' or '') .. command.description
    add({ word = '/' .. command.name, menu = require('agentty.ui.text').truncate(about, LONGEST_DESCRIPTION) })
  end
  return items
end

local function file_items(files, uncommitted)
  return vim.tbl_map(function(file)
    local word = file:find('%s') and ('@"%s"'):format(file) or '@' .. file
    return { word = word, abbr = file, menu = uncommitted[file] and 'uncommitted', equal = 1 }
  end, files)
end

---@param buf integer
---@param scope fun(): { id?: string, project?: string, model?: string } whose files and commands to offer
---@param commands? { word: string, menu: string }[] with these, the agent's are offered too
function M.attach(buf, scope, commands)
  local group = vim.api.nvim_create_augroup('agentty.completion.' .. buf, {})
  local saved_options, offered_for, is_waiting, offer
  --- The host's lists, each asked for once in a stretch of typing.
  local lists = {}
  keep_other_menus_out(buf)

  local function list(method, params)
    local key, current = method .. (params.model or ''), lists
    if not lists[key] then
      lists[key] = {}
      require('agentty.host').request(method, params, function(_, result)
        current[key] = result or {}
        if #current[key] > 0 and vim.api.nvim_get_current_buf() == buf and not is_selecting() then
          offered_for = nil
          offer()
        end
      end)
    end
    return lists[key]
  end

  --- An agent takes a command only at the very start of a prompt.
  local function agents_commands()
    local params = scope()
    local session = require('agentty.host.state').sessions[params.id]
    params.project = params.project or session and session.project
    return params.project and vim.fn.line('.') == 1 and list('command.list', params) or {}
  end

  local function uncommitted()
    local project, found = scope().project, {}
    for _, path in ipairs(project and list('project.uncommitted', { project = project }) or {}) do
      found[path] = true
    end
    return found
  end

  local function show(typed, start, items)
    if vim.api.nvim_get_current_buf() == buf and vim.fn.mode() == 'i' and not is_selecting() then
      -- 'completeopt' is global before Neovim 0.11, so it is borrowed until Insert mode ends.
      saved_options = saved_options or vim.go.completeopt
      vim.go.completeopt, offered_for = 'menuone,noselect', typed
      vim.fn.complete(start, items)
    end
  end

  function offer()
    local typed = before_cursor()
    if is_selecting() then
      offered_for = typed
    end
    if typed == offered_for then
      return
    end
    offered_for = nil
    if commands and typed:find('^/[%w:_.-]*$') then
      return show(typed, 1, command_items(commands, agents_commands(), typed))
    end
    local start, query = (' ' .. typed):match('[%s(]()@([^%s@]*)$')
    if not start or is_waiting then
      return
    end
    is_waiting = true
    local params = { id = scope().id, project = scope().project, query = query, limit = MOST_MATCHES }
    require('agentty.host').request('project.files', params, function(_, files)
      is_waiting = false
      if vim.api.nvim_get_current_buf() == buf and before_cursor() ~= typed then
        return offer()
      end
      show(typed, start - 1, file_items(files or {}, uncommitted()))
    end)
  end

  vim.api.nvim_create_autocmd({ 'TextChangedI', 'TextChangedP' }, {
    group = group,
    buffer = buf,
    callback = function()
      offer()
    end,
  })
  vim.api.nvim_create_autocmd('InsertEnter', {
    group = group,
    buffer = buf,
    callback = vim.schedule_wrap(function()
      keep_nvim_cmp_out(buf)
    end),
  })
  vim.api.nvim_create_autocmd({ 'InsertLeave', 'BufLeave' }, {
    group = group,
    buffer = buf,
    callback = function()
      vim.go.completeopt = saved_options or vim.go.completeopt
      saved_options, offered_for, lists = nil, nil, {}
    end,
  })
end

return M
