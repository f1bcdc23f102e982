import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

async function withRemote() {
  const world = await puppetWorld({ files: { 'a.txt': 'a\n', 'b.txt': 'b\n' } });
  const [remote, colleague] = [join(world.dir, 'remote.git'), join(world.dir, 'colleague')];
  world.git('init', '--bare', '-b', 'main', remote);
  world.git('remote', 'add', 'origin', remote);
  world.git('push', '-u', 'origin', 'main');
  world.git('clone', remote, colleague);
  const theyPush = (files) => (world.commit(files, 'Theirs', colleague), world.gitIn(colleague, 'push'));
  const call = (method) => world.request(method, { project: world.repo });
  return { world, remote, theyPush, call };
}

test('a sync rebases and pushes around uncommitted work, and says what moved', async () => {
  const { world, remote, theyPush, call } = await withRemote();
  expect((await call('project.sync')).summary).toBe('main is up to date with origin/main.');
  theyPush({ 'theirs.txt': 'x\n' });
  world.commit({ 'mine.txt': 'x\n' }, 'Mine');
  writeFiles(world.repo, { 'a.txt': 'staged\n', 'b.txt': 'unstaged\n', 'new.txt': 'new\n' });
  world.git('add', 'a.txt');
  const before = world.git('status', '--porcelain');

  expect((await call('project.sync')).summary).toBe(
    'Pulled 1 commit from origin/main:\n- Theirs\nPushed 1 commit to origin/main:\n- Mine',
  );
  expect(world.gitIn(remote, 'log', '--format=%s')).toBe('Mine\nTheirs\nStart');
  expect([world.git('status', '--porcelain'), world.read('theirs.txt')]).toEqual([before, 'x\n']);
  expect([world.git('rev-parse', 'main'), readdirSync(join(world.root, 'wt'))]).toEqual([
    world.gitIn(remote, 'rev-parse', 'main'),
    [],
  ]);
});

test.each([true, false])('a sync that overlaps uncommitted work is refused (local commits: %s)', async (ahead) => {
  const { world, theyPush, call } = await withRemote();
  theyPush({ 'a.txt': 'theirs\n' });
  if (ahead) world.commit({ 'mine.txt': 'x\n' });
  const tip = world.git('rev-parse', 'main');
  writeFiles(world.repo, { 'a.txt': 'uncommitted\n' });
  await expect(call('project.sync')).rejects.toThrow('has not been touched:\n- a.txt');
  expect([world.git('rev-parse', 'main'), world.read('a.txt')]).toEqual([tip, 'uncommitted\n']);
});

test("a sync's conflicts go to an agent outside the checkout, and change nothing until they are resolved", async () => {
  const { world, remote, theyPush, call } = await withRemote();
  theyPush({ 'a.txt': 'theirs\n' });
  const tip = world.commit({ 'a.txt': 'mine\n' }, 'Mine');
  await expect(call('project.sync')).rejects.toThrow(/Nothing was changed[^]*- a\.txt/);
  expect([world.git('rev-parse', 'HEAD'), world.git('status', '--porcelain')]).toEqual([tip, '']);

  world.script.on('conflict', 'a.txt', shell('echo both > a.txt'), answer('Done.'));
  expect((await call('project.sync')).summary).toContain('An agent resolved:\n- a.txt');
  expect([world.read('a.txt'), world.gitIn(remote, 'show', 'main:a.txt')]).toEqual(['both\n', 'both']);
  expect(world.git('worktree', 'list').split('\n')).toHaveLength(1);
});

test('a branch that was merely started from origin/main is not pushed onto it', async () => {
  const { world, remote, theyPush, call } = await withRemote();
  world.git('checkout', '-b', 'feat', 'origin/main');
  world.commit({ 'mine.txt': 'x\n' }, 'Mine');
  theyPush({ 'theirs.txt': 'x\n' });
  const { summary } = await call('project.sync');
  expect([world.gitIn(remote, 'log', '--format=%s', '--all'), world.read('theirs.txt')]).toEqual([
    'Theirs\nStart',
    'x\n',
  ]);

  world.git(.../Not pushed.*`git (.*)`/.exec(summary)[1].split(' '));
  world.commit({ 'more.txt': 'x\n' }, 'More');
  expect((await call('project.sync')).summary).toBe('Pushed 1 commit to origin/feat:\n- More');
  expect(world.gitIn(remote, 'log', '--format=%s', 'main')).toBe('Theirs\nStart');
});

test.each([
  ['squash', 0],
  ['merge', 2],
])('with merge_style %s, a sync keeps what was changed in a merge commit', async (style, merges) => {
  const { world, remote, theyPush, call } = await withRemote();
  await world.set('merge_style', style);
  world.git('switch', '-c', 'side');
  world.commit({ 'side.txt': 'x\n' });
  world.git('switch', 'main');
  world.git('merge', '--no-ff', '--no-commit', 'side');
  world.commit({ 'b.txt': 'edited in the merge\n' });
  theyPush({ 'theirs.txt': 'x\n' });
  await call('project.sync');
  expect(world.gitIn(remote, 'show', 'main:b.txt', 'main:side.txt', 'main:theirs.txt')).toBe(
    'edited in the merge\nx\nx',
  );
  expect(world.git('rev-list', '--count', '--merges', 'main')).toBe(String(merges));
});

test('a sync without an upstream says how to set one', async () => {
  const world = await puppetWorld();
  await expect(world.request('project.sync', { project: world.repo })).rejects.toThrow('git push -u origin main');
});

test('the poll fetches unless it is turned off, and an unreachable remote is no error', async () => {
  const { world, theyPush, call } = await withRemote();
  theyPush({ 'theirs.txt': 'x\n' });
  world.commit({ 'mine.txt': 'x\n' });
  await world.set('auto_fetch', false);
  expect((await call('project.refresh')).upstream).toEqual({ ahead: 1, behind: 0 });
  await world.set('auto_fetch', true);
  expect(await call('project.refresh')).toMatchObject({ branch: 'main', upstream: { ahead: 1, behind: 1 } });
  world.git('remote', 'set-url', 'origin', join(world.dir, 'gone.git'));
  expect((await call('project.refresh')).upstream).toEqual({ ahead: 1, behind: 1 });
});

test('the poll fetches only when the remote, or what was fetched from it, has changed', async () => {
  const { world, theyPush, call } = await withRemote();
  const log = join(world.dir, 'git.log');
  writeFiles(world.bin, { git: `#!/bin/sh\necho "$*" >> '${log}'\nPATH=/usr/bin:/bin exec git "$@"\n` });
  writeFiles(world.dir, { 'git.log': '' });
  const count = (text) => world.read('git.log', world.dir).split(text).length - 1;
  const threePolls = async () => {
    const before = count('refs/heads refs/remotes');
    await until(() => count('refs/heads refs/remotes') > before + 3);
  };
  world.env.AGENTTY_POLL_SECONDS = '0.05';
  await call('project.open');
  await threePolls();
  expect(count('fetch --')).toBe(1);

  theyPush({ 'theirs.txt': 'x\n' });
  const tracked = () => world.git('for-each-ref', '--format=%(subject)', 'refs/remotes/origin/main');
  await until(() => tracked() === 'Theirs');
  await threePolls();
  world.git('update-ref', '-d', 'refs/remotes/origin/main');
  await until(() => tracked() === 'Theirs');
});
