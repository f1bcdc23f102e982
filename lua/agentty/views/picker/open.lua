--- :Agentty pick
local Picker = require('agentty.views.picker')
local sessions = require('agentty.views.picker.sessions')

local M = {}

local function key(lhs, name, desc, action, mods)
  local function run(id)
    sessions.run(action, id, mods)
  end
  return { lhs, name, desc = desc, run = Picker.choosing(run) }
end

---@param project string
---@param opts agentty.Options
function M.open(project, opts)
  local keys = {
    key('<CR>', 'open', 'Open the transcript', 'open', opts.mods),
    key('<C-x>', 'split', 'Open in a split', 'open', { horizontal = true }),
    key('<C-v>', 'vsplit', 'Open in a vertical split', 'open', { vertical = true }),
    key('<C-t>', 'tab', 'Open in a tab', 'open', { tab = vim.fn.tabpagenr() }),
  }
  local hints = { { 'open', 'open' } }
  for _, action in ipairs(sessions.actions) do
    local lhs, name, label = unpack(action)
    table.insert(keys, key(lhs, name, require('agentty.actions').all[name].desc, name))
    table.insert(hints, { name, label })
  end
  local picker = Picker.open({
    name = 'picker',
    title = 'Sessions of ' .. vim.fs.basename(project),
    empty = 'No sessions yet. :Agentty new starts one.',
    keys = keys,
    hints = hints,
    preview = sessions.preview,
  })
  sessions.load(project, function(items)
    picker:set_items(items)
  end)
end

return M
