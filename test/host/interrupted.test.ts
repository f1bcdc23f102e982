// The host is killed at one chosen moment of each kind of operation.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { waitForMarked } from '../../src/process/marked-processes.ts';
import { answer, gate, shell, write } from '../support/script.ts';
import { createWorld, until, writeFiles } from '../support/world.ts';

const INTERRUPTED = 'Interrupted by app restart';

/** Kills the host once git reaches `hook`, and lets the hook end afterwards. */
async function crashInHook(world, hook, start, exitCode = 0) {
  const path = join(world.repo, '.git/hooks', hook);
  writeFiles('/', {
    [path]: `#!/bin/sh\ntouch '${world.dir}/reached'\nwhile test -e '${path}'; do sleep 0.05; done\nexit ${exitCode}\n`,
  });
  const started = await start();
  await until(() => existsSync(join(world.dir, 'reached')));
  await world.stopHost({ crash: true });
  rmSync(path);
  return started;
}

test('during a turn: the agent and its tools are ended, and files and waiting prompts are kept', async () => {
  const world = await createWorld();
  world.script.turn('work', write('a.txt', 'a\n'), shell('touch started; setsid sleep 600 & sleep 600'));
  const { id, worktree } = await world.request('session.create', { project: world.repo, prompt: 'work' });
  await until(() => existsSync(join(worktree, 'started')));
  await world.request('session.reply', { id, prompt: 'waiting' });
  const { owner } = readHostRecord(world.root);
  await world.stopHost({ crash: true });
  expect(await waitForMarked(owner, 0)).not.toEqual([]);

  expect(await world.get(id)).toMatchObject({ status: 'Review', pending: 0, turns: 1 });
  expect(await waitForMarked(owner, 0)).toEqual([]);
  expect([await world.said(id, 'error'), await world.said(id, 'prompt')]).toEqual([
    expect.stringContaining(INTERRUPTED),
    'work\nwaiting',
  ]);
  await world.act('merge', id);
  expect(world.git('ls-files')).toBe('README.md\na.txt\nstarted');
});

test('during a commit: the work is kept, and merges later', async () => {
  const world = await createWorld();
  world.script.turn('add a', write('a.txt', 'a\n'), answer('Added.'));
  const { id } = await crashInHook(world, 'pre-commit', () =>
    world.request('session.create', { project: world.repo, prompt: 'add a' }),
  );
  expect([await world.said(id, 'answer'), await world.said(id, 'error')]).toEqual([
    'Added.',
    expect.stringContaining(INTERRUPTED),
  ]);
  await world.act('merge', id);
  expect([world.read('a.txt'), world.git('rev-list', '--count', 'main')]).toEqual(['a\n', '2']);
});

test('during a rebase: none is left half done', async () => {
  const world = await createWorld();
  const { id, branch, worktree } = await world.edit('add a', { 'a.txt': 'session\n' });
  world.commit({ 'a.txt': 'base\n' });
  const tips = world.git('rev-parse', 'main', branch);
  const held = gate();
  world.script.on('conflict', '', held);
  await world.request('session.merge', { id });
  await held.reached;
  await world.stopHost({ crash: true });

  expect((await world.get(id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toContain(INTERRUPTED);
  expect([world.git('rev-parse', 'main', branch), world.gitIn(worktree, 'status', '--porcelain', '--branch')]).toEqual([
    tips,
    `## ${branch}`,
  ]);
});

test('during a rebase: held files that were moved out of its way come back, unless edited since', async () => {
  const world = await createWorld({ files: { 'one.txt': '1\n', 'two.txt': '2\n' } });
  const key = (name) => `-----BEGIN OPENSSH PRIVATE KEY-----\n${name.repeat(40)}\n-----END OPENSSH PRIVATE KEY-----\n`;
  const files = { 'a.txt': 'a\n', '.env': 'MINE=1\n', 'one.txt': key('one'), 'two.txt': key('two') };
  const { id, worktree, held } = await world.edit('add a', files);
  expect(held.map(({ path }) => path).toSorted()).toEqual(['.env', 'one.txt', 'two.txt']);
  world.commit({ '.env': 'BASE=1\n' });
  await crashInHook(world, 'pre-rebase', () => world.request('session.rebase', { id }), 1);
  writeFiles(worktree, { 'two.txt': 'edited since\n' });

  await world.get(id);
  const now = ['.env', 'one.txt', 'two.txt'].map((name) => world.read(name, worktree));
  expect(now).toEqual(['MINE=1\n', key('one'), 'edited since\n']);
  const [, ref] = /saved at (\S+):\n- two\.txt$/m.exec(await world.said(id, 'notice'));
  expect(`${world.git('show', `${ref}:two.txt`)}\n`).toBe(key('two'));
});

test('during a merge that has landed: the session is Done, once, and cleaned up', async () => {
  const world = await createWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await crashInHook(world, 'post-merge', () => world.request('session.merge', { id }));
  expect(await world.get(id)).toMatchObject({ status: 'Done', pending: 0, has_worktree: false });
  expect([world.git('log', '--format=%s'), world.git('branch'), readdirSync(join(world.root, 'wt'))]).toEqual([
    'add a\nStart',
    '* main',
    [],
  ]);
});

test('during a merge that has not landed: the session is back in Review', async () => {
  const world = await createWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await crashInHook(world, 'commit-msg', () => world.request('session.merge', { id, message: 'My words' }));
  expect([(await world.get(id)).status, world.git('log', '--format=%s')]).toEqual(['Review', 'Start']);
  await world.act('merge', id);
  expect(world.git('log', '--format=%s')).toBe('My words\nStart');
});

test('while the worktree is created: the next turn uses it', async () => {
  const world = await createWorld();
  const { id } = await crashInHook(world, 'post-checkout', () =>
    world.request('session.create', { project: world.repo, prompt: 'plan' }),
  );
  expect(await world.act('reply', id, { prompt: 'go on' })).toMatchObject({ status: 'Review', has_worktree: true });
  expect(world.script.requests()[0].history).toContain('plan');
  expect(world.git('worktree', 'list').split('\n')).toHaveLength(2);
});
