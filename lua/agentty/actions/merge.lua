--- Merging: the question before it, and the buffer in which its commit message can be edited.
local format = require('agentty.ui.format')
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local paint = require('agentty.ui.paint')
local state = require('agentty.host.state')
local text = require('agentty.ui.text')

local M = {}

--- What the user wrote for each session, until the host has it.
---@type table<string, string[]>
local written = {}

local function cautions(session)
  local found = {}
  for _, conflict in ipairs(session.conflicts) do
    if conflict.with == session.base then
      found[#found + 1] = 'The agent will have to resolve conflicts in '
        .. text.truncate(table.concat(conflict.paths, ', '), 60)
    end
  end
  if session.check and session.check.state == 'failed' and not session.check.stale then
    found[#found + 1] = 'Its check failed.'
  end
  if session.comments > 0 then
    found[#found + 1] = ('It has %s that you have not sent.'):format(format.plural(session.comments, 'comment'))
  end
  return found
end

---@param id string
---@param opts agentty.Options
function M.request(id, opts)
  local session = state.sessions[id]
  local question = {
    ('Merge into %s as one commit?'):format(text.inline(session.base)),
    ('%s  %s'):format(text.truncate(session.title, 52), paint.text(format.totals(session))),
    unpack(cautions(session)),
  }
  -- The host says why when it cannot be merged, and that needs no question first.
  local skip = { bang = opts.bang or not state.allows(session, 'merge') }
  require('agentty.ui.confirm')(table.concat(question, '\n'), skip, function()
    host.call('session.merge', { id = id })
  end)
end

local function merge_with(id, lines)
  local message = vim.trim(table.concat(lines, '\n'))
  if message == '' then
    written[id] = nil
    return notify.warn('The message is empty, so nothing was merged.')
  end
  host.request('session.merge', { id = id, message = message }, function(err)
    if err then
      return notify.error(err .. '\nYour message is kept for the next try.')
    end
    written[id] = nil
  end)
end

local function write(view)
  local lines, target = vim.api.nvim_buf_get_lines(view.buf, 0, -1, true), vim.fn.expand('<amatch>')
  if target ~= vim.api.nvim_buf_get_name(view.buf) then
    return vim.fn.writefile(lines, target)
  elseif view.ready then
    view.accepted, written[view.session], vim.bo[view.buf].modified = lines, lines, false
  end
end

local function offer(view, session, lines)
  local options = vim.bo[view.buf]
  local levels = options.undolevels
  options.undolevels = -1
  paint.set_lines(view.buf, 0, -1, lines)
  options.undolevels, options.modifiable, view.ready = levels, true, true
  view:set_winbar(
    { { ' Merge into ' .. text.truncate(session.base, 40), 'AgenttyTitle' } },
    { { ':wq merge · :q! do not ', 'AgenttyMuted' } }
  )
end

local function load(view)
  local id = view.path
  view.session = id
  vim.bo[view.buf].bufhidden, vim.bo[view.buf].modifiable = 'wipe', false
  -- As with git, the message counts when its buffer is left, so a :write out of habit lands nothing.
  vim.api.nvim_create_autocmd('BufWipeout', {
    buffer = view.buf,
    callback = function()
      if view.accepted then
        merge_with(id, view.accepted)
      end
    end,
  })
  require('agentty.actions.target').session(id, function(session)
    if written[id] and view:alive() then
      return offer(view, session, written[id])
    end
    view:request('session.commit_message', { id = id }, function(result)
      offer(view, session, vim.split(vim.trim(result.message), '\n', { plain = true }))
    end)
  end)
end

---@type agentty.ViewSpec
M.view = {
  filetype = 'gitcommit',
  keys = {
    {
      'ZZ',
      'accept',
      desc = 'Merge with this message',
      run = function()
        vim.cmd.wq()
      end,
    },
  },
  load = load,
  write = write,
  unload = function(view)
    -- Unsaved text means :quit!, which calls the merge off even after an earlier :write.
    view.accepted = not vim.bo[view.buf].modified and view.accepted or nil
    -- So does an unload that no wipe follows, as in :edit.
    vim.schedule(function()
      view.accepted = nil
    end)
  end,
}

--- Opens the commit message. Writing and closing it merges the session.
---@param id string
---@param opts agentty.Options
function M.edit_message(id, opts)
  local session = state.sessions[id]
  if not state.allows(session, 'merge') then
    return notify.warn(('This session cannot be merged while it is "%s".'):format(format.status(session).label))
  end
  local splits = opts.mods and require('agentty.ui.window').wants_split(opts.mods)
  require('agentty.ui.router').open('merge', id, { mods = splits and opts.mods or { horizontal = true } })
end

return M
