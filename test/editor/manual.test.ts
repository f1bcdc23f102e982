import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SETTING_KEYS } from '../../src/domain/settings.ts';
import { eachNeovim, startEditor } from '../support/editor.ts';
import { createWorld } from '../support/world.ts';

const manual = readFileSync(join(import.meta.dirname, '..', '..', 'doc', 'agentty.txt'), 'utf8');

const PUBLIC_NAMES = `
  local function options(rule, path, found)
    for name, field in pairs(rule.fields or {}) do options(field, path .. '.' .. name, found) end
    if rule.values and rule.values.fields then options(rule.values, path .. '.*', found) end
    if not rule.fields then table.insert(found, path:sub(2)) end
    return found
  end
  local maps = vim.tbl_map(function(map) return map.lhs end, vim.api.nvim_get_keymap(''))
  local keys = {}
  for _, name in ipairs({ 'list', 'transcript', 'composer', 'diff', 'check', 'race' }) do
    for _, key in ipairs(require('agentty.views.' .. name).view.keys) do table.insert(keys, key[2]) end
  end
  return {
    subcommands = vim.fn.getcompletion('Agentty ', 'cmdline'),
    options = options(require('agentty.config').schema, '', {}),
    highlights = vim.fn.getcompletion('Agentty', 'highlight'),
    maps = vim.tbl_filter(function(lhs) return lhs:find('agentty') end, maps),
    functions = vim.tbl_keys(require('agentty')),
    slashes = vim.tbl_map(function(item) return item.word end, require('agentty.views.composer.slash').completions),
    keys = keys,
  }`;

eachNeovim('the manual', (neovim) => {
  test('has every subcommand, option, setting, highlight, map, function and action', async () => {
    const editor = await startEditor(await createWorld({ clis: [] }), neovim);
    const names = await editor.lua(PUBLIC_NAMES);
    for (const list of Object.values(names)) expect(list.length).toBeGreaterThan(2);
    const wanted = [
      ...names.subcommands.map((name) => `*:Agentty-${name}*`),
      ...[...names.options, ...SETTING_KEYS].map((name) => `\`${name}\`\t`),
      ...[...names.highlights, ...names.slashes].map((name) => `\n  ${name} `),
      ...names.maps.map((name) => `*${name}*`),
      ...names.functions.map((name) => `*agentty.${name}()*`),
    ];
    expect(wanted.filter((text) => !manual.includes(text))).toEqual([]);
    expect(names.keys.filter((name) => !new RegExp(`^  \\S.* ${name}( |$)`, 'm').test(manual))).toEqual([]);
  });

  test('opens with :help, fits 80 columns, and has no dead link', async () => {
    const world = await createWorld({ clis: [] });
    const editor = await startEditor(world, neovim);
    const links = [...manual.matchAll(/(?<=^|[\s(])\|([^\s|]+)\|/gm)].map(([, tag]) => tag);
    const problems = await editor.lua(
      `local folder, manual, links = ...
      vim.fn.mkdir(folder .. '/doc', 'p')
      vim.fn.writefile(vim.split(manual, '\\n'), folder .. '/doc/agentty.txt')
      vim.cmd.helptags(folder .. '/doc')
      vim.opt.runtimepath:prepend(folder)
      vim.cmd.help('agentty')
      local known = {}
      for _, file in ipairs(vim.api.nvim_get_runtime_file('doc/tags', true)) do
        for line in io.lines(file) do known[line:match('^%S+')] = true end
      end
      local wide = vim.tbl_filter(function(line) return vim.fn.strdisplaywidth(line) > 80 end, vim.split(manual, '\\n'))
      return vim.list_extend(wide, vim.tbl_filter(function(tag) return not known[tag] end, links))`,
      join(world.dir, 'help'),
      manual,
      links,
    );
    expect(problems).toEqual([]);
    await editor.sees('A session is one task for one agent');
  });
});
