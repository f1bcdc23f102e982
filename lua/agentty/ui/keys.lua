--- Buffer-local keys: a view's defaults, the user's changes, and the help built from both.
local notify = require('agentty.ui.notify')
local text = require('agentty.ui.text')

local M = {}

--- Without `run`, the name is that of a shared action, which acts on the session at the cursor.
---@class agentty.Key
---@field [1] string|false the default key
---@field [2] string the action's name
---@field desc? string
---@field run? fun(subject: any)
---@field mode? string|string[]

---@param key agentty.Key
local function binding(lhs, key)
  local actions = require('agentty.actions')
  return {
    lhs = lhs,
    name = key[2],
    mode = key.mode or 'n',
    desc = key.desc or actions.all[key[2]].desc,
    run = key.run or function()
      actions.run(key[2])
    end,
  }
end

local function custom_binding(view_name, defaults, lhs, wanted)
  if type(wanted) == 'function' then
    return binding(lhs, {
      lhs,
      'custom',
      desc = 'Your own function',
      run = function()
        wanted()
      end,
    })
  end
  -- An action may have keys in several modes. A printable key would be in the way in Insert mode.
  local is_chord = lhs:find('^<[CMADcmad]%-') or lhs:find('^<[Ff]%d')
  local found
  for _, key in ipairs(defaults) do
    if key[2] == wanted and (not found or (is_chord and type(key.mode) == 'table')) then
      found = key
    end
  end
  if found or require('agentty.actions').all[wanted] then
    return binding(lhs, found or { lhs, wanted })
  end
  notify.warn(('Option keys.%s: there is no action "%s". See :help agentty-keys.'):format(view_name, wanted))
end

local function in_effect(view_name, defaults)
  local changes = require('agentty.config').get().keys[view_name] or {}
  local changed, bindings = {}, {}
  for lhs in pairs(changes) do
    changed[vim.keycode(lhs)] = true
  end
  for _, key in ipairs(defaults) do
    if key[1] and not changed[vim.keycode(key[1])] then
      bindings[#bindings + 1] = binding(key[1], key)
    end
  end
  for lhs, wanted in vim.spairs(changes) do
    bindings[#bindings + 1] = wanted and custom_binding(view_name, defaults, lhs, wanted) or nil
  end
  return bindings
end

--- One column of the help, as rows of equal width.
local function column_of(entries)
  local key_width, desc_width = 0, 0
  for _, entry in ipairs(entries) do
    key_width, desc_width = math.max(key_width, text.width(entry.keys)), math.max(desc_width, text.width(entry.desc))
  end
  return vim.tbl_map(function(entry)
    return {
      { ' ' .. text.fit(entry.keys, key_width, 'right'), 'AgenttyKey' },
      { '  ' .. text.fit(entry.desc, desc_width) },
    }
  end, entries)
end

local function show_help(view_name, bindings)
  local entries, by_desc = {}, {}
  for _, bound in ipairs(bindings) do
    local entry = by_desc[bound.desc]
    if entry then
      entry.keys = entry.keys .. ' ' .. bound.lhs
    else
      entry = { keys = bound.lhs, desc = bound.desc }
      entries[#entries + 1], by_desc[bound.desc] = entry, entry
    end
  end
  local half = math.ceil(#entries / 2)
  local left, right = column_of(vim.list_slice(entries, 1, half)), column_of(vim.list_slice(entries, half + 1))
  local fits_twice = #entries > 12 and text.row_width(left[1]) + text.row_width(right[1]) + 3 <= vim.o.columns
  for index, row in ipairs(fits_twice and right or {}) do
    vim.list_extend(left[index], row)
  end
  require('agentty.ui.float').show('Keys: ' .. view_name, fits_twice and left or column_of(entries))
end

--- Maps the keys, and g? to list them. Each `run` is called with `subject`.
---@param buf integer
---@param view_name string its name under the `keys` option
---@param defaults agentty.Key[]
---@param subject? any
---@return table<string, string> keys the first key of each action, for hints
function M.attach(buf, view_name, defaults, subject)
  local bindings
  local function help()
    show_help(view_name, bindings)
  end
  bindings = in_effect(
    view_name,
    vim.list_extend(vim.list_slice(defaults), { { 'g?', 'help', desc = 'Show these keys', run = help } })
  )
  local keys = {}
  for _, bound in ipairs(bindings) do
    keys[bound.name] = keys[bound.name] or bound.lhs
    vim.keymap.set(bound.mode, bound.lhs, function()
      notify.guard(bound.run, subject)
    end, { buffer = buf, nowait = true, desc = bound.desc })
  end
  return keys
end

--- <CR>, o, gO and O, as in fugitive.
---@param desc string
---@param opener fun(mods?: fun(): table): fun(subject: any)
---@return agentty.Key[]
function M.openers(desc, opener)
  local function mods(name)
    return function()
      return { [name] = name ~= 'tab' or vim.fn.tabpagenr() }
    end
  end
  return {
    { '<CR>', 'open', desc = desc, run = opener() },
    { 'o', 'split', desc = '… in a split', run = opener(mods('horizontal')) },
    { 'gO', 'vsplit', desc = '… in a split', run = opener(mods('vertical')) },
    { 'O', 'tab', desc = '… in a tab', run = opener(mods('tab')) },
  }
end

--- "<CR> send · g? help", leaving out actions that have no key.
---@param keys table<string, string> as `attach` returns
---@param wanted { [1]: string, [2]: string }[] action names and their labels
---@return string
function M.hints(keys, wanted)
  local hints = {}
  for _, hint in ipairs(wanted) do
    hints[#hints + 1] = keys[hint[1]] and keys[hint[1]] .. ' ' .. hint[2] or nil
  end
  return table.concat(hints, ' · ')
end

return M
