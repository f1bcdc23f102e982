--- Taking held paths into a session's work.
local host = require('agentty.host')
local notify = require('agentty.ui.notify')
local text = require('agentty.ui.text')

local M = {}

local function admit(id, paths)
  host.call('session.admit', { id = id, paths = paths }, function()
    notify.info('Taking in ' .. text.truncate(table.concat(paths, ', '), 50))
  end)
end

local function path_at_cursor(id)
  local view = require('agentty.ui.router').get()
  if view and view.name == 'diff' and view.session == id then
    return (view.preamble[vim.fn.line('.')] or {}).held
  end
  return require('agentty.views.transcript').row_at_cursor(id).held
end

--- Takes in the path that is named, under the cursor, or the only one. Otherwise the user chooses.
---@param id string
---@param opts agentty.Options `args` is a path; a bang takes them all
function M.choose(id, opts)
  local held, named = require('agentty.host.state').sessions[id].held, opts.args or path_at_cursor(id)
  local all = vim.tbl_map(function(each)
    return each.path
  end, held)
  if named and not (opts.bang and not opts.args) then
    return admit(id, { named })
  elseif #held == 0 then
    return notify.info('Nothing is held in this session.')
  elseif #held == 1 or opts.bang then
    return admit(id, all)
  end
  vim.ui.select(vim.list_extend(vim.list_slice(held), { {} }), {
    prompt = 'Take what in?',
    kind = 'agentty.held',
    format_item = function(each)
      return each.path and text.truncate(each.path .. ': ' .. each.reason, 72) or ('All %d'):format(#held)
    end,
  }, function(choice)
    return choice and admit(id, choice.path and { choice.path } or all)
  end)
end

return M
