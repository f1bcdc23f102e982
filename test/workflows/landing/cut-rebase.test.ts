// Git itself is killed in the middle of a rebase.
import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const SECRET = 'MINE=1\n';
const LEAVE_LOCK = 'touch "$(git rev-parse --git-path index.lock)"';

/** A session whose held file is in the way of its rebase, which dies once it has left the branch and run `damage`. */
async function sessionWithDyingRebase(damage) {
  const world = await puppetWorld();
  const session = await world.edit('add a', { 'a.txt': 'a\n', '.env': SECRET });
  world.commit({ '.env': 'BASE=1\n', 'b.txt': 'b\n' });
  const hook = join(world.repo, '.git/hooks/post-checkout');
  writeFiles('/', { [hook]: `#!/bin/sh\nrm '${hook}'\n${damage}\nkill -9 $PPID\n` });
  chmodSync(hook, 0o755);
  const state = () => [
    world.gitIn(session.worktree, 'status', '--porcelain', '--branch'),
    world.gitIn(session.worktree, 'rev-parse', 'HEAD'),
    world.read('.env', session.worktree),
  ];
  const unlock = () => rmSync(join(world.gitIn(session.worktree, 'rev-parse', '--absolute-git-dir'), 'index.lock'));
  return { world, ...session, before: state(), state, unlock };
}

test('a rebase whose own records are half written is undone', async () => {
  const { world, id, before, state } = await sessionWithDyingRebase(
    'rm "$(git rev-parse --git-path rebase-merge/head-name)"',
  );
  await world.act('rebase', id);
  expect(await world.said(id, 'error')).toMatch(/^The rebase was undone.* git rebase was killed\./);
  expect(state()).toEqual(before);
});

test.for([
  ['rebase', false],
  ['merge', false],
  ['rebase', true],
])('a %s that cannot be undone at once is undone by the next action (restart: %s)', async ([action, restart]) => {
  const { world, id, before, state, unlock } = await sessionWithDyingRebase(LEAVE_LOCK);
  await world.act(action, id);
  const error = await world.said(id, 'error');
  expect(error).toMatch(/was killed\.\n.*not be undone yet.*index\.lock/);
  if (restart) await world.stopHost({ crash: true });
  unlock();

  await world.act('reply', id, { prompt: 'go on' });
  expect([await world.said(id, 'error'), state()]).toEqual([error, before]);
  expect((await world.act('merge', id)).status).toBe('Done');
  expect(world.git('ls-files')).toBe('.env\nREADME.md\na.txt\nb.txt');
});

test('a rebase that the user has begun since is left alone', async () => {
  const { world, id, worktree, branch, unlock } = await sessionWithDyingRebase(LEAVE_LOCK);
  await world.act('rebase', id);
  unlock();
  world.gitIn(worktree, 'switch', '--force', branch);
  expect(() => world.gitIn(worktree, 'rebase', '--exec', 'false', 'main')).toThrow('execution failed');

  await world.act('reply', id, { prompt: 'go on' });
  expect(await world.said(id, 'error')).toContain('A git rebase is unfinished');
  world.gitIn(worktree, 'rebase', '--continue');
  expect(world.gitIn(worktree, 'ls-files')).toBe('.env\nREADME.md\na.txt\nb.txt');
});
