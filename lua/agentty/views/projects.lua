--- :Agentty projects. The project is the editor's directory, so choosing one goes there.
local Picker = require('agentty.views.picker')
local host = require('agentty.host')

local M = {}

local function item(project)
  local count = project.open > 0 and project.open .. ' open · ' or ''
  local path = vim.fn.fnamemodify(project.path, ':~')
  return {
    value = project.path,
    label = project.name,
    detail = count .. (#path > 28 and vim.fn.pathshorten(path) or path),
  }
end

local function switch(path, mods)
  require('agentty.actions.target').project(path, function(project)
    require('agentty.views.list').open(project.path, { mods = mods })
    require('agentty.actions.change_directory')(project.path, mods and (mods.tab or -1) >= 0 and 'tab' or nil)
  end)
end

local function key(lhs, name, desc, mods)
  local function run(path)
    switch(path, mods)
  end
  return { lhs, name, desc = desc, run = Picker.choosing(run) }
end

--- Recent projects show at once; those found under the home folder follow.
---@param opts agentty.Options
function M.open(opts)
  host.connect(function(err)
    if err then
      return require('agentty.ui.notify').error(err)
    end
    local picker = Picker.open({
      name = 'projects',
      title = 'Projects',
      empty = 'No repository found. Type the path of one.',
      keys = {
        key('<CR>', 'open', 'Go there', opts.mods),
        key('<C-t>', 'tab', 'Go there in a tab', { tab = vim.fn.tabpagenr() }),
      },
      hints = { { 'open', 'go there' }, { 'tab', 'in a tab' } },
      item_for = function(query)
        local path = query:find('^[/~]') and require('agentty.host.paths').absolute(query)
        return path and { value = path, label = query, detail = 'as typed' } or nil
      end,
    })
    host.call('project.list', {}, function(recent)
      if #recent > 0 then
        picker:set_items(vim.tbl_map(item, recent))
      end
      host.call('project.list', { discover = true }, function(all)
        picker:set_items(vim.tbl_map(item, all))
      end)
    end)
  end)
end

return M
