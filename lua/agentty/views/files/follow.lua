--- Buffers of a worktree's files say whose they are, and follow their session when it is merged or discarded.
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')
require('agentty.ui.highlights')

local M = {}

local namespace = vim.api.nvim_create_namespace('agentty.owner')

---@class agentty.Owned
---@field id string the session
---@field path string within the worktree
---@field saved string[] what the buffer held when it was last read or written
---@field label? agentty.Row
---@field ended? boolean

---@type table<integer, agentty.Owned>
local owned = {}

--- In the winbar, unless the user has one of their own there, or it would put two sides of a diff out of line.
local function show_label(buf)
  local label = owned[buf].label
  local winbar = table.concat(vim.tbl_map(function(chunk)
    return ('%%#%s#%s'):format(chunk[2], text.statusline(chunk[1]))
  end, label))
  vim.api.nvim_buf_clear_namespace(buf, namespace, 0, -1)
  for _, win in ipairs(vim.fn.win_findbuf(buf)) do
    local is_free = vim.wo[win].winbar == '' or vim.startswith(vim.wo[win].winbar, '%#Agentty')
    local fits = vim.api.nvim_win_get_height(win) > 1 and vim.api.nvim_win_get_config(win).relative == ''
    if is_free then
      local wanted = fits and not vim.wo[win].diff and winbar .. '%*%<' or ''
      vim.api.nvim_set_option_value('winbar', wanted, { win = win, scope = 'local' })
    end
    if not (is_free and fits) then
      vim.api.nvim_buf_set_extmark(buf, namespace, 0, 0, { id = 1, virt_text = label, virt_text_pos = 'right_align' })
    end
  end
end

local function set_label(buf, title, detail, highlight)
  local label = { { ' ' .. text.truncate(title, 40), 'AgenttyTitle' }, { ' · ' .. detail, highlight } }
  if not vim.deep_equal(label, owned[buf].label) then
    owned[buf].label = label
    show_label(buf)
  end
end

local function mark_gone(buf, outcome)
  local file = owned[buf]
  set_label(buf, vim.trim(file.label[1][1]), outcome .. ': its worktree is gone', 'AgenttyError')
  -- The label says it, so Neovim need not.
  vim.api.nvim_create_autocmd('FileChangedShell', { buffer = buf, command = "let v:fcs_choice = ''" })
  if vim.bo[buf].modified or #vim.fn.win_findbuf(buf) > 0 then
    local advice = outcome ~= 'merged' and ' :Agentty recover brings its work back.' or ''
    advice = vim.bo[buf].modified and ' :saveas keeps your edits.' or advice
    notify.warn(('The session of %s is gone (%s).%s'):format(file.path, outcome, advice))
  end
end

local function follow_merge(buf, file)
  require('agentty.host').request('session.checkout', { id = file.id }, function(_, checkout)
    if owned[buf] ~= file then
      return
    end
    local path = checkout and checkout.path and checkout.path .. '/' .. file.path
    local ran, moved = pcall(function()
      return path and require('agentty.views.files.move')(buf, file.saved, path)
    end)
    if not (ran and moved) and owned[buf] then
      mark_gone(buf, 'merged')
    end
  end)
end

local function update(buf, session)
  local file = owned[buf]
  if not file or file.ended then
    return
  elseif session and session.group ~= 'archive' then
    return set_label(buf, session.title, 'in its worktree', 'AgenttyMuted')
  end
  file.ended = true
  if session and session.status == 'Done' then
    follow_merge(buf, file)
  else
    mark_gone(buf, session and 'canceled' or 'deleted')
  end
end

local function adopt(buf)
  local name = vim.api.nvim_buf_get_name(buf)
  local session, path = state.session_of_path(name)
  if session and session.group ~= 'archive' and vim.bo[buf].buftype == '' and vim.fn.isdirectory(name) == 0 then
    local is_on_disk = vim.bo[buf].modified and vim.fn.filereadable(name) == 1
    local saved = is_on_disk and vim.fn.readfile(name) or vim.api.nvim_buf_get_lines(buf, 0, -1, true)
    owned[buf] = { id = session.id, path = path, saved = saved }
    update(buf, session)
  end
end

local function release(buf)
  for _, win in ipairs(owned[buf] and vim.fn.win_findbuf(buf) or {}) do
    if vim.startswith(vim.wo[win].winbar, '%#Agentty') then
      vim.api.nvim_set_option_value('winbar', '', { win = win, scope = 'local' })
    end
    vim.api.nvim_buf_clear_namespace(buf, namespace, 0, -1)
  end
  owned[buf] = nil
end

local function adopt_all()
  for _, info in ipairs(vim.fn.getbufinfo({ bufloaded = 1 })) do
    if not owned[info.bufnr] and vim.startswith(info.name, '/') then
      adopt(info.bufnr)
    end
  end
end

local function on_change(change)
  -- With no session changed, this is a snapshot or a later page of one.
  if not next(change.sessions) and not next(change.projects) then
    adopt_all()
  end
  for buf, file in pairs(state.connected and owned or {}) do
    if change.all and not file.ended then
      require('agentty.actions.target').session(file.id, function(session)
        update(buf, session)
      end, function()
        return state.connected and update(buf, nil)
      end)
    elseif change.sessions[file.id] then
      update(buf, state.sessions[file.id])
    end
  end
end

local HANDLERS = {
  BufReadPost = adopt,
  BufNewFile = adopt,
  BufWritePost = function(buf)
    adopt(buf)
    -- The host measures the work anew, so that the totals and the next merge have the user's own edit.
    if owned[buf] and not owned[buf].ended and state.connected then
      require('agentty.host').request('session.diff', { id = owned[buf].id, unseen = true }, function() end)
    end
  end,
  BufUnload = release,
  BufFilePost = function(buf)
    release(buf)
    adopt(buf)
  end,
  BufWinEnter = function(buf)
    return owned[buf] and show_label(buf)
  end,
}

function M.start()
  local group = require('agentty.views.files.events')('agentty.files', HANDLERS)
  vim.api.nvim_create_autocmd('OptionSet', {
    group = group,
    pattern = 'diff',
    callback = vim.schedule_wrap(function()
      vim.tbl_map(show_label, vim.tbl_keys(owned))
    end),
  })
  state.subscribe(on_change)
  adopt_all()
end

return M
