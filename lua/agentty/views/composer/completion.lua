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

---@param buf integer
---@param scope fun(): { id?: string, project?: string } whose files to offer
---@param commands? { word: string, menu: string }[]
function M.attach(buf, scope, commands)
  local group = vim.api.nvim_create_augroup('agentty.completion.' .. buf, {})
  local saved_options, offered_for, is_waiting

  local function show(typed, start, items)
    if vim.api.nvim_get_current_buf() == buf and vim.fn.mode() == 'i' and not is_selecting() then
      -- 'completeopt' is global before Neovim 0.11, so it is borrowed until Insert mode ends.
      saved_options = saved_options or vim.go.completeopt
      vim.go.completeopt, offered_for = 'menuone,noselect', typed
      vim.fn.complete(start, items)
    end
  end

  local function offer()
    local typed = before_cursor()
    if is_selecting() then
      offered_for = typed
    end
    if typed == offered_for then
      return
    end
    offered_for = nil
    if commands and typed:find('^/%l*$') then
      return show(
        typed,
        1,
        vim.tbl_filter(function(item)
          return vim.startswith(item.word, typed)
        end, commands)
      )
    end
    local start, query = (' ' .. typed):match('[%s(]()@([^%s@]*)$')
    if not start or is_waiting then
      return
    end
    is_waiting = true
    local params = vim.tbl_extend('error', scope(), { query = query, limit = MOST_MATCHES })
    require('agentty.host').request('project.files', params, function(_, files)
      is_waiting = false
      if vim.api.nvim_get_current_buf() == buf and before_cursor() ~= typed then
        return offer()
      end
      show(
        typed,
        start - 1,
        vim.tbl_map(function(file)
          return { word = file:find('%s') and ('@"%s"'):format(file) or '@' .. file, abbr = file, equal = 1 }
        end, files or {})
      )
    end)
  end

  vim.api.nvim_create_autocmd({ 'TextChangedI', 'TextChangedP' }, {
    group = group,
    buffer = buf,
    callback = function()
      offer()
    end,
  })
  vim.api.nvim_create_autocmd({ 'InsertLeave', 'BufLeave' }, {
    group = group,
    buffer = buf,
    callback = function()
      vim.go.completeopt = saved_options or vim.go.completeopt
      saved_options, offered_for = nil, nil
    end,
  })
end

return M
