// `npm run test:crash` kills every git command of each action. These are the places at which a death did harm.
import { expect, test } from 'vitest';
import { isAlive, puppetWorld, writeFiles } from '../../support/world.ts';

const gitThatDies = (condition) => ({
  git: `#!/bin/sh\nif ${condition}; then kill -9 $$; fi\nexec /usr/bin/git "$@"\n`,
});

test('a merge that has landed is Done, even if git dies right after', async () => {
  const world = await puppetWorld();
  writeFiles(world.bin, gitThatDies(`test "$1" = rev-list && test -e '${world.repo}/a.txt'`));
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done', title: 'add a' });
});

test('the silence of a killed git is not taken to mean that nothing is staged', async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  writeFiles(worktree, { 'a.txt': 'only staged\n' });
  world.gitIn(worktree, 'add', 'a.txt');
  writeFiles(worktree, { 'a.txt': 'a\n' });
  writeFiles(world.bin, gitThatDies('test "$1" = diff-index'));

  await world.act('cancel', id);
  expect(await world.said(id, 'notice')).toContain('could not be saved (git diff-index was killed.)');
  expect(world.gitIn(worktree, 'show', ':a.txt')).toBe('only staged');
});

test('what a killed git had started is ended before anything is tidied', async () => {
  const world = await puppetWorld();
  writeFiles(world.bin, gitThatDies(`test "$2" = add && { sleep 600 & echo $! > '${world.dir}/orphan'; }`));
  const { id } = await world.run('work');
  expect(await world.said(id, 'error')).toContain('git worktree was killed');
  expect(isAlive(Number(world.read('orphan', world.dir)))).toBe(false);
});

test('a branch that outlives its half-made worktree is used by the next turn', async () => {
  const world = await puppetWorld();
  writeFiles(world.bin, gitThatDies('test "$1" = branch && exit 1; test "$2" = add && /usr/bin/git "$@"'));
  const { id, branch } = await world.run('work');
  writeFiles(world.bin, gitThatDies('false'));
  world.commit({ 'b.txt': 'b\n' });
  const error = await world.said(id, 'error');
  expect(error).toContain('git worktree was killed');

  const { worktree } = await world.act('reply', id, { prompt: 'again' });
  expect(await world.said(id, 'error')).toBe(error);
  expect(world.gitIn(worktree, 'branch', '--show-current')).toBe(branch);
});
