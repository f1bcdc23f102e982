--- The plan that waits for the user, who may edit it before approving it or sending it back: agentty://plan/<id>.
local notify = require('agentty.ui.notify')
local state = require('agentty.host.state')
local store = require('agentty.views.composer.store')
local window = require('agentty.ui.window')

local M = {}

---@class agentty.PlanView: agentty.View
---@field entry? integer the plan that is, or is being, loaded
---@field proposed? string its text as the agent wrote it

local function content_of(view)
  return table.concat(vim.api.nvim_buf_get_lines(view.buf, 0, -1, true), '\n')
end

local function key_of(view)
  return ('plan/%s/%d'):format(view.session, view.entry)
end

local function save(view)
  local content = content_of(view)
  local problem = view.proposed
    and store.save(key_of(view), content ~= view.proposed and { text = content, images = {} } or nil)
  vim.bo[view.buf].modified = problem ~= nil
  return problem and notify.error('Cannot keep your edits to the plan on disk: ' .. problem)
end

local function is_waiting(view)
  local session = state.sessions[view.session]
  return view.proposed ~= nil and session ~= nil and session.plan ~= nil and session.plan.entry == view.entry
end

local function draw_winbar(view)
  local hints = is_waiting(view)
      and require('agentty.ui.keys').hints(view.keys, { { 'approve', 'approve' }, { 'send_back', 'send back' } })
    or 'no plan is waiting'
  local title = (state.sessions[view.session] or {}).title or ''
  local left = { { ' Plan', 'AgenttyTitle' }, { ' · ' .. title } }
  view:set_winbar(
    require('agentty.ui.text').truncate_row(left, view:width() - #hints - 2),
    { { hints .. ' ', 'AgenttyMuted' } }
  )
end

local function show(view, proposed)
  local edited, options = store.load(key_of(view)).text, vim.bo[view.buf]
  local levels, is_first = options.undolevels, vim.fn.undotree(view.buf).seq_last == 0
  view.proposed, options.modifiable, options.undolevels = proposed, true, is_first and -1 or levels
  vim.api.nvim_buf_set_lines(
    view.buf,
    0,
    -1,
    true,
    vim.split(edited ~= '' and edited or proposed, '\n', { plain = true })
  )
  options.undolevels, options.modified = levels, false
  draw_winbar(view)
end

--- A newer plan takes the buffer, where `u` still leads back to the old one.
local function update(view)
  local plan = (state.sessions[view.session] or {}).plan
  if plan and plan.entry ~= view.entry and state.connected then
    save(view)
    view.entry, view.proposed = plan.entry, nil
    view:request('session.transcript', { id = view.session, after = plan.entry - 1, limit = 1 }, function(entries)
      return view.entry == plan.entry and entries[1] and show(view, entries[1].text)
    end)
  end
  draw_winbar(view)
end

local function leave(view)
  vim.cmd.stopinsert()
  window.close()
  require('agentty.views.transcript').open(view.session)
  require('agentty.views.transcript').follow(require('agentty.ui.router').get())
end

local function approve(view)
  if not is_waiting(view) then
    return notify.warn('No plan is waiting in this session.')
  end
  local key, win = key_of(view), vim.api.nvim_get_current_win()
  save(view)
  require('agentty.host').call('session.approve_plan', { id = view.session, text = content_of(view) }, function()
    view.proposed = nil
    store.save(key, nil)
    if win == vim.api.nvim_get_current_win() and view.buf == vim.api.nvim_get_current_buf() then
      leave(view)
    end
  end)
end

local function send_back(view)
  local content = content_of(view)
  local is_edited = is_waiting(view) and content ~= view.proposed
  save(view)
  window.close()
  local context = is_edited and 'Here is the plan as I have edited it:\n\n' .. content or nil
  require('agentty.views.composer').open({ session = view.session }, nil, context)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'agentty-plan',
  window = { wrap = true, linebreak = true, breakindent = true },
  keys = {
    { '<C-s>', 'approve', desc = 'Approve it, and start the work', run = approve, mode = { 'n', 'i' } },
    { 'gb', 'send_back', desc = 'Send it back with a reply', run = send_back },
  },
  load = function(view)
    view.session, vim.bo[view.buf].modifiable = view.path, false
    require('agentty.views.composer.autosave')(view, save)
    require('agentty.actions.target').session(view.session, function()
      return view:alive() and update(view)
    end)
  end,
  write = function(view)
    save(view)
    notify.info(('Kept, not approved. %s approves it.'):format(view.keys.approve or 'The approve action'))
  end,
  unload = save,
  update = update,
  resize = draw_winbar,
}

---@param id string
---@param opts? agentty.Options
function M.open(id, opts)
  if not state.sessions[id].plan then
    return notify.info('No plan is waiting. :Agentty permissions plan has the next turn propose one.')
  end
  require('agentty.ui.router').open('plan', id, opts)
end

return M
