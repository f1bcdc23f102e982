// The worktree and the agent that are got ready while a first prompt is typed.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { worldOf } from '../../agents/support.ts';
import { compose } from '../../editor/stage.ts';
import { startEditor } from '../../support/editor.ts';
import { answer, write } from '../../support/script.ts';
import { tools } from '../../support/tools.ts';
import { isAlive, puppetWorld, until, writeFiles } from '../../support/world.ts';

const listed = (folder) => (existsSync(folder) ? readdirSync(folder) : []);
const traces = (world) => [
  ...listed(join(world.root, 'wt')),
  ...listed(join(world.root, 'tmp', 'agents')),
  ...listed(join(world.repo, '.git', 'worktrees')),
  ...world
    .git('for-each-ref', '--format=%(refname)')
    .split('\n')
    .filter((ref) => ref !== 'refs/heads/main'),
];

/** Has the backend's CLI note its process id each time that it starts. */
function noteStarts(world, backend, [command, ...args]) {
  const log = join(world.dir, 'starts');
  writeFiles(world.dir, { starts: '', noting: `#!/bin/sh\necho $$ >> ${log}\nexec ${command} "$@"\n` });
  world.config.agents[backend] = { command: join(world.dir, 'noting'), args };
  return () => readFileSync(log, 'utf8').split('\n').filter(Boolean).map(Number);
}

test.each(['claude', 'codex', 'gemini'])('%s starts before the prompt, unseen, and then serves it', async (backend) => {
  const world = await worldOf(backend);
  const starts = noteStarts(world, backend, [backend]);
  await world.stopHost();
  await world.request('editor.composing', { project: world.repo });
  await until(() => starts().length > 0);
  const [folder] = listed(join(world.root, 'wt'));
  expect([await world.request('session.list'), world.script.requests()]).toEqual([[], []]);
  world.script.turn('work', write('a.txt', 'a\n'), answer('Done.'));
  expect(await world.run('work')).toMatchObject({ id: folder, added: 1, turns: 1, status: 'Review' });
  expect([starts().length, await world.said(folder, 'error')]).toEqual([1, '']);
});

test('nothing is left when the composer closes, its editor quits, or the host stops or dies', async () => {
  const world = await puppetWorld();
  const { command, args } = world.config.agents.puppet;
  const starts = noteStarts(world, 'puppet', [command, ...args]);
  const editor = await startEditor(world, tools.neovims[0]);
  const composeHere = () => compose(editor, ':Agentty new<CR>');
  const composeThere = () => world.request('editor.composing', { project: world.repo });
  const ways = [
    [composeHere, () => editor.type('<Esc>:quit<CR>')],
    [composeHere, () => editor.kill()],
    [composeThere, () => world.stopHost()],
    [composeThere, () => world.stopHost({ crash: true }).then(() => world.request('host.info'))],
  ];
  for (const [index, [begin, giveUp]] of ways.entries()) {
    await begin();
    const pid = await until(() => starts()[index]);
    expect(traces(world)).toHaveLength(4);
    await giveUp();
    await expect.poll(() => [traces(world), isAlive(pid)]).toEqual([[], false]);
  }
  expect([await world.request('session.list'), await world.request('project.list')]).toMatchObject([[], [{ open: 0 }]]);
});

test('the prompt gets the base, the mode and the set-up as they are when it is sent', async () => {
  const world = await puppetWorld();
  const ready = async (count) => {
    await world.request('editor.composing', { project: world.repo });
    await until(() => listed(join(world.root, 'wt')).length === count);
  };
  await ready(1);
  world.commit({ 'late.txt': 'late\n' });
  expect(world.read('late.txt', (await world.run('moved')).worktree)).toBe('late\n');
  await world.request('editor.composing', {});
  await until(() => listed(join(world.root, 'wt')).length === 1);

  await ready(2);
  const readOnly = await world.edit('look', { 'a.txt': 'a\n' }, { permissions: 'read-only' });
  expect([readOnly.added, listed(join(world.root, 'wt')).length]).toEqual([0, 2]);

  await world.set('setup_command', `echo >> ${world.dir}/set-up`);
  await ready(3);
  expect(existsSync(join(world.dir, 'set-up'))).toBe(false);
  await world.run('work');
  expect([world.read('set-up', world.dir), listed(join(world.root, 'wt')).length]).toEqual(['\n', 3]);
});
