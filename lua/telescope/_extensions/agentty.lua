--- :Telescope agentty
local action_state = require('telescope.actions.state')
local actions = require('telescope.actions')
local sessions = require('agentty.views.picker.sessions')
require('agentty.ui.highlights')

local function entry_of(item)
  local label = require('agentty.ui.text').inline(item.label)
  local line = ('%s %s  %s'):format(item.lead[1], label, item.detail)
  local highlights = { { { 0, #item.lead[1] }, item.lead[2] }, { { #line - #item.detail, #line }, 'AgenttyMuted' } }
  return {
    value = item.value,
    ordinal = line,
    display = function()
      return line, highlights
    end,
  }
end

local function previewer()
  return require('telescope.previewers').new_buffer_previewer({
    title = 'Last turn',
    define_preview = function(self, entry)
      local buf = self.state.bufnr
      vim.api.nvim_set_option_value('wrap', true, { win = self.state.winid, scope = 'local' })
      sessions.preview(entry.value, function(rows)
        if vim.api.nvim_buf_is_valid(buf) then
          require('agentty.ui.paint').rows(buf, rows)
        end
      end)
    end,
  })
end

local function choose(prompt, action, mods)
  local entry = action_state.get_selected_entry()
  if entry then
    actions.close(prompt)
    vim.schedule(function()
      require('agentty.ui.notify').guard(sessions.run, action, entry.value, mods)
    end)
  end
end

local function attach_mappings(_, map)
  require('telescope.actions.set').select:replace(function(prompt, place)
    local mods =
      { horizontal = { horizontal = true }, vertical = { vertical = true }, tab = { tab = vim.fn.tabpagenr() } }
    choose(prompt, 'open', mods[place])
  end)
  for _, action in ipairs(sessions.actions) do
    local lhs, name = unpack(action)
    map({ 'i', 'n' }, lhs, function(prompt)
      choose(prompt, name)
    end, { desc = require('agentty.actions').all[name].desc })
  end
  return true
end

local function pick(opts)
  opts = opts or {}
  local target = require('agentty.actions.target')
  local folder = opts.cwd and require('agentty.host.paths').absolute(opts.cwd) or target.here().folder
  target.project(folder, function(project)
    sessions.load(project.path, function(items)
      require('telescope.pickers')
        .new(opts, {
          prompt_title = 'Sessions of ' .. require('agentty.ui.text').inline(project.name),
          finder = require('telescope.finders').new_table({ results = items, entry_maker = entry_of }),
          sorter = require('telescope.config').values.generic_sorter(opts),
          previewer = previewer(),
          attach_mappings = attach_mappings,
        })
        :find()
    end)
  end)
end

return require('telescope').register_extension({ exports = { agentty = pick } })
