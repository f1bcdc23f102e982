--- The float in which the user allows or denies what an agent wants to do.
local float = require('agentty.ui.float')
local keymaps = require('agentty.ui.keys')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

local NARROWEST, WIDEST = 72, 120
local HINTS =
  { { 'allow', 'allow' }, { 'always', 'always' }, { 'deny', 'deny' }, { 'explain', 'say why' }, { 'later', 'later' } }

---@type table<string, integer> the request last shown, by session
local shown = {}

local DIFF_GROUPS = { ['+'] = 'AgenttyAdded', ['-'] = 'AgenttyRemoved', ['@'] = 'AgenttyHunk' }

local function rows_of(approval)
  local rows, is_command = {}, approval.format == 'command'
  for line in text.each_line(is_command and 'Run this command' or approval.title) do
    rows[#rows + 1] = { { ' ' .. line, 'AgenttyStrong' } }
  end
  if is_command or approval.detail ~= '' and approval.detail ~= approval.title then
    for line in text.each_line((approval.detail:gsub('\n$', ''))) do
      local is_diff = approval.format == 'diff'
      rows[#rows + 1] =
        { { ' ' .. line, is_diff and DIFF_GROUPS[line:sub(1, 1)] or not is_diff and 'AgenttyCode' or nil } }
    end
  end
  if approval.always then
    vim.list_extend(
      rows,
      { {}, { { ' "Always" allows ' .. text.inline(approval.always) .. ', in this session.', 'AgenttyMuted' } } }
    )
  end
  return rows
end

--- A reason that came too late is still the user's text.
local function refuse(id, request, reason)
  local params = { id = id, approval = request, allow = false, reason = reason }
  require('agentty.host').request('session.approve', params, function(err)
    if err then
      require('agentty.ui.notify').error(err)
      return reason:find('%S') and require('agentty.views.composer').keep({ session = id }, reason)
    end
  end)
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
  local function decide(allow, always)
    return function()
      close()
      require('agentty.host').call('session.approve', { id = id, approval = request, allow = allow, always = always })
    end
  end
  local function explain()
    vim.ui.input({ prompt = 'Deny, because: ' }, function(reason)
      if reason then
        close()
        refuse(id, request, reason)
      end
    end)
  end
  -- The float may open by itself, so the keys that allow mean nothing in a transcript.
  local keys = keymaps.attach(buf, 'approval', {
    { 'A', 'allow', desc = 'Allow it', run = decide(true) },
    {
      session.approval.always and 'gA' or false,
      'always',
      desc = 'Allow it for this session',
      run = decide(true, true),
    },
    { 'D', 'deny', desc = 'Deny it', run = decide(false) },
    { 'R', 'explain', desc = 'Deny it, and say why', run = explain },
    { 'q', 'later', desc = 'Decide later', run = close },
    { '<Esc>', 'later', desc = 'Decide later', run = close },
  })
  require('agentty.ui.paint').rows(buf, rows_of(session.approval))
  local width = math.min(math.max(float.widest(vim.api.nvim_buf_get_lines(buf, 0, 200, false)), NARROWEST), WIDEST)
  local options = { title = 'Allow this?', title_highlight = 'AgenttyAttention', width = width, place = 'bottom' }
  win = float.open(buf, options)
  local is_cut = vim.api.nvim_win_text_height(win, {}).all > vim.api.nvim_win_get_height(win)
  options.footer = keymaps.hints(keys, HINTS) .. (is_cut and ' · ↓ more' or '')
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
