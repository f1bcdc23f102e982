const NAMES = `
  local function options(rule, path, found)
    for name, field in pairs(rule.fields or {}) do options(field, path .. '.' .. name, found) end
    if rule.values and rule.values.fields then options(rule.values, path .. '.*', found) end
    if not rule.fields then table.insert(found, path:sub(2)) end
    return found
  end
  local maps = {}
  for _, mode in ipairs({ 'n', 'x' }) do
    for _, map in ipairs(vim.api.nvim_get_keymap(mode)) do
      maps[#maps + 1] = map.lhs:find('agentty') and mode .. ' ' .. map.lhs or nil
    end
  end
  return {
    subcommands = vim.fn.getcompletion('Agentty ', 'cmdline'),
    options = options(require('agentty.config').schema, '', {}),
    functions = vim.tbl_keys(require('agentty')),
    maps = maps,
  }`;

/** The public names of the plugin that an editor has loaded, by kind. */
export async function editorNames(editor) {
  const kinds = Object.entries(await editor.lua(NAMES));
  return Object.fromEntries(kinds.map(([kind, names]) => [kind, names.toSorted()]).toSorted());
}
