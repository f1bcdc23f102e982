// Updates a clone of the release to the last commit, while the release's host runs a turn.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startEditor } from '../support/editor.ts';
import { createSandbox, isAlive, until } from '../support/sandbox.ts';
import { answer, gate, write } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { clone, shell } from './installing.ts';

const RELEASE = 'b12e158';

test('an update from the release, with its host at work and sessions open', async () => {
  const plugin = await clone();
  const latest = await shell(plugin, ['git', 'rev-parse', 'HEAD']);
  await shell(plugin, ['git', 'checkout', '--detach', RELEASE]);
  await shell(plugin, ['node', 'scripts/build.mjs']);
  const world = await createSandbox({ plugin });
  onTestFinished(() => world.close());
  const resting = await world.edit('add a greeting', { 'hello.txt': 'hi\n' });
  const draft = await world.request('session.create', { project: world.repo, prompt: 'for later', draft: true });
  const pause = gate(answer('Waved.'));
  world.script.turn('add a farewell', write('bye.txt', 'bye\n'), pause);
  const working = await world.request('session.create', { project: world.repo, prompt: 'add a farewell' });
  await pause.reached;
  const { pid } = await world.request('host.info');

  await shell(plugin, ['git', 'checkout', '--detach', latest]);
  await shell(plugin, ['node', 'scripts/build.mjs']);
  const editor = await startEditor(world, tools.neovims[0], {
    columns: 120,
    args: [join(resting.worktree, 'hello.txt')],
  });
  await editor.type(`:Agentty toggle<CR>:Agentty diff ${resting.id}<CR>`);
  await editor.sees('+hi', 'Working', 'Drafts');
  await editor.command(`Agentty open ${working.id}`);
  await editor.sees('▎add a farewell', 'bye.txt', 'x stop');
  expect(isAlive(pid)).toBe(true);

  pause.open();
  await until(() => !isAlive(pid));
  await editor.sees('Waved.', '● Review');
  for (const { id } of [resting, working]) {
    await editor.command(`Agentty! merge ${id}`);
    await world.waitFor(id, ({ status }) => status === 'Done');
  }
  expect(world.git('ls-files')).toBe('README.md\nbye.txt\nhello.txt');
  expect((await world.act('start', draft.id)).status).toBe('Review');
  expect(await editor.lua(`return vim.fn.execute('messages')`)).not.toMatch(/\.lua:\d+|Unrecognized|\bE\d+:/);
});
