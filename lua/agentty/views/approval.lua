--- The float in which the user allows or denies what an agent wants to do.
local float = require('agentty.ui.float')
local keymaps = require('agentty.ui.keys')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local WIDTH = 72

---@type table<string, integer> the request last shown, by session
local shown = {}

local function rows_of(approval)
  local rows = {}
  for line in text.each_line(approval.title) do
    rows[#rows + 1] = { { ' ' .. line, 'AgenttyStrong' } }
  end
  if approval.detail ~= '' and approval.detail ~= approval.title then
    for line in text.each_line(approval.detail) do
      rows[#rows + 1] = { { ' ' .. line, 'AgenttyCode' } }
    end
  end
  return rows
end

---@param session agentty.Session
function M.open(session)
  local id, request, buf, back = session.id, session.approval.id, float.scratch(), vim.api.nvim_get_current_win()
  local win, unsubscribe
  shown[id] = request
  local function close()
    if win and vim.api.nvim_get_current_win() == win then
      pcall(vim.api.nvim_set_current_win, back)
    end
    float.close(win)
  end
  local function decide(allow)
    return function()
      close()
      require('agentty.host').call('session.approve', { id = id, approval = request, allow = allow })
    end
  end
  -- The float may open by itself, so `allow` is a key that means nothing in a transcript.
  local keys = keymaps.attach(buf, 'approval', {
    { 'A', 'allow', desc = 'Allow it', run = decide(true) },
    { 'D', 'deny', desc = 'Deny it', run = decide(false) },
    { 'q', 'later', desc = 'Decide later', run = close },
    { '<Esc>', 'later', desc = 'Decide later', run = close },
  })
  require('agentty.ui.paint').rows(buf, rows_of(session.approval))
  local options = { title = 'Allow this?', title_highlight = 'AgenttyAttention', width = WIDTH, place = 'bottom' }
  win = float.open(buf, options)
  local is_cut = vim.api.nvim_win_text_height(win, {}).all > vim.api.nvim_win_get_height(win)
  options.footer = keymaps.hints(keys, { { 'allow', 'allow' }, { 'deny', 'deny' }, { 'later', 'later' } })
    .. (is_cut and ' · scroll for the rest' or '')
  float.layout(win, options)
  vim.b[buf].agentty_session, vim.bo[buf].filetype = id, 'agentty-approval'
  require('agentty.views.transcript').make_room(id, vim.api.nvim_win_get_height(win) + 2)

  unsubscribe = state.subscribe(function()
    local now = state.connected and state.sessions[id]
    return not (now and now.approval and now.approval.id == request) and close()
  end)
  vim.api.nvim_create_autocmd('WinLeave', {
    buffer = buf,
    callback = vim.schedule_wrap(function()
      return vim.api.nvim_win_get_config(0).relative == '' and close() or nil
    end),
  })
  vim.api.nvim_create_autocmd('BufWipeout', {
    buffer = buf,
    callback = function()
      unsubscribe()
      require('agentty.views.transcript').make_room(id, 0)
    end,
  })
end

--- Opens the float unless the user has seen this request before.
---@param session agentty.Session
function M.offer(session)
  if shown[session.id] ~= session.approval.id then
    M.open(session)
  end
end

return M
