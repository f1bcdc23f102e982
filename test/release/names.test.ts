// names.json lists what the release b12e158 offered; see record.mjs. Names may be added, and none may go.
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.ts';
import { startEditor } from '../support/editor.ts';
import { ask, shell, answer } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { createWorld } from '../support/world.ts';
import data from './data.json';
import { editorNames } from './editor-names.mjs';
import released from './names.json';

const missing = (wanted, present) => wanted.filter((name) => !present.includes(name));

test("keeps the release's methods, with their params, and its settings", async () => {
  const world = await createWorld({ clis: [] });
  for (const [method, params] of Object.entries(released.methods)) {
    // A stray key is refused before anything runs, and the refusal names every key that the method does not know.
    const sent = Object.fromEntries([...params, 'stray'].map((name) => [name, 0]));
    await expect(world.request(method, sent), method).rejects.toThrow('Unrecognized key: "stray"');
  }
  const settings = await world.request('settings.describe', { project: world.repo });
  const keys = settings.map(({ key }) => key);
  expect(missing(released.settings, keys)).toEqual([]);
  for (const [key, value] of Object.entries(data.reported.settings)) await world.set(key, value);
});

test("keeps the release's shell commands and flags", () => {
  for (const [name, flags] of Object.entries(released.shell)) {
    expect(missing(flags, COMMANDS[name].options), name).toEqual([]);
  }
});

test("keeps the release's subcommands, options, maps, Lua functions and events", async () => {
  const world = await createWorld();
  const init = `fired = {}
    vim.api.nvim_create_autocmd('User', { pattern = 'Agentty*', callback = function(e) fired[e.match] = true end })`;
  const editor = await startEditor(world, tools.neovims[0], { init });
  const present = await editorNames(editor);
  for (const [kind, names] of Object.entries(released.editor)) expect(missing(names, present[kind]), kind).toEqual([]);

  await editor.command('Agentty');
  await editor.sees('shop · main');
  world.script.turn('begin', shell('touch a.txt'), ask({ text: 'More?' }));
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'begin', permissions: 'ask' });
  const { approval } = await world.waitFor(id, (session) => session.approval);
  await world.act('approve', id, { approval: approval.id, allow: true });
  world.script.turn('enough', answer('Done.'));
  await world.act('reply', id, { prompt: 'enough' });
  await world.set('check_command', 'false');
  await world.set('check_repairs', 0);
  await world.act('merge', id);
  await world.set('check_command', '');
  await world.act('merge', id);
  await expect.poll(async () => missing(released.events, await editor.lua('return vim.tbl_keys(fired)'))).toEqual([]);
});
