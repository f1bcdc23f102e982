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
  if #session.held > 0 then
    found[#found + 1] = 'Held, so it will not land: ' .. require('agentty.ui.held').brief(session.held)
  end
  if session.unseen then
    found[#found + 1] = 'Changed since you last asked: ' .. text.truncate(table.concat(session.unseen, ', '), 60)
  end
  if session.comments > 0 then
    found[#found + 1] = ('It has %s that you have not sent.'):format(format.plural(session.comments, 'comment'))
  end
  return found
end

local WAYS = { squash = ' as one commit', rebase = ', commit by commit', merge = ' with a merge commit' }

---@param stack agentty.Session[] the lowest first
local function question_for(stack)
  local base, way = text.inline(stack[1].base), WAYS[stack[1].merge_style or 'squash']
  local lines = {
    #stack > 1 and ('Merge the stack into %s, in this order?'):format(base) or ('Merge into %s%s?'):format(base, way),
  }
  for _, session in ipairs(stack) do
    lines[#lines + 1] = ('%s  %s'):format(text.truncate(session.title, 52), paint.text(format.totals(session)))
    vim.list_extend(lines, cautions(session))
  end
  return table.concat(lines, '\n')
end

--- Calls back with each session's tree as it is now.
local function read_trees(ids, callback, trees)
  trees = trees or {}
  if #ids == 0 then
    return callback(trees)
  end
  host.call('session.diff', { id = ids[1] }, function(diff)
    trees[ids[1]] = diff.tree
    read_trees(vim.list_slice(ids, 2), callback, trees)
  end)
end

--- The trees that the user has before them, of a session and those that it stands on.
local function trees_shown(id)
  local trees = { [id] = require('agentty.views.diff').shown_tree(id) }
  for _, below in ipairs(require('agentty.actions.stack').below(state.sessions[id])) do
    trees[below.id] = require('agentty.views.diff').shown_tree(below.id)
  end
  return trees
end

---@param merge { id: string, trees: table<string, string>, message?: string }
---@param opts agentty.Options a bang skips the question, and so lands no other session
local function ask(merge, opts)
  local id, session = merge.id, state.sessions[merge.id]
  local stack = vim.list_extend(require('agentty.actions.stack').below(session), { session })
  local ids = vim.tbl_map(function(each)
    return each.id
  end, stack)
  -- The host says why when it cannot be merged, and that needs no question first.
  local skip = opts.bang or not state.allows(session, 'merge')
  local function send(trees)
    local params = { id = id, tree = trees[id], message = merge.message }
    if #stack > 1 and not skip then
      params.stack, params.trees = true, trees
    end
    host.request('session.merge', params, function(err)
      written[id] = (err or not merge.message) and written[id] or nil
      return err and notify.error(err .. (merge.message and '\nYour message is kept for the next try.' or ''))
    end)
  end
  local function send_shown()
    send(merge.trees)
  end
  -- The user's own edits count as seen, but only if nothing else has changed.
  local function write_and_send(write)
    read_trees(ids, function(before)
      write()
      if vim.deep_equal(before, merge.trees) then
        return read_trees(ids, send)
      end
      send_shown()
    end)
  end
  local unsaved = require('agentty.views.files.unsaved')
  local is_decided = merge.message and #stack == 1 and not unsaved.any(ids)
  local caution, other = require('agentty.actions.forge.request').instead_of_merge(session)
  local question = question_for(stack) .. (caution and '\n' .. caution or '')
  unsaved.confirm(ids, question, { bang = skip or is_decided, other = other }, send_shown, write_and_send)
end

---@param id string
---@param opts agentty.Options
function M.request(id, opts)
  ask({ id = id, trees = trees_shown(id) }, opts)
end

local function merge_with(view, lines)
  local id, message = view.session, vim.trim(table.concat(lines, '\n'))
  if message == '' then
    written[id] = nil
    return notify.warn('The message is empty, so nothing was merged.')
  end
  -- No window can open while a buffer is being wiped.
  vim.schedule(function()
    return state.sessions[id] and ask({ id = id, trees = view.trees or trees_shown(id), message = message }, {})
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
        merge_with(view, view.accepted)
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
  local trees = trees_shown(id)
  require('agentty.ui.router').open('merge', id, { mods = splits and opts.mods or { horizontal = true } }).trees = trees
end

return M
