--- A composer's winbar: whom the text is for, and what each key does with it.
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local function purpose(view, session)
  if view.replaces then
    return 'Edit the queued prompt', 'save'
  elseif not session then
    return view.title, 'send'
  elseif session.group == 'drafts' then
    return 'Stage a prompt', 'stage'
  elseif view.steers and state.allows(session, 'steer') then
    return 'Steer', 'steer'
  end
  return view.title, session.pending > 0 and 'queue' or 'send'
end

local function hints_of(view, session, verb)
  local is_typing = vim.fn.mode() == 'i' and view.buf == vim.api.nvim_get_current_buf()
  local can_steer = verb == 'queue' and state.allows(session, 'steer')
  local wanted = { { is_typing and 'send_now' or 'send', verb }, can_steer and { 'steer', 'steer' } or nil }
  wanted[#wanted + 1] = not is_typing and { 'help', 'keys' } or nil
  local more = is_typing and not can_steer and ' · @ file · / command' or ''
  return require('agentty.ui.keys').hints(view.keys, wanted) .. more .. ' '
end

---@param view agentty.ComposerView
return function(view)
  local session = state.sessions[view.session]
  local title, verb = purpose(view, session)
  local settings, hints = session and { session.model } or {}, hints_of(view, session, verb)
  for _, field in ipairs({ 'model', 'reasoning', 'permissions' }) do
    settings[#settings + 1] = view.choices[field]
  end
  local left = {
    { ' ' .. title, 'AgenttyTitle' },
    { #settings > 0 and ' · ' .. table.concat(settings, ' ') or '', 'AgenttyModel' },
    { ' · ' .. (session and session.title or vim.fs.basename(view.project or view.session)) },
  }
  view:set_winbar(text.truncate_row(left, view:width() - text.width(hints) - 2), { { hints, 'AgenttyMuted' } })
end
