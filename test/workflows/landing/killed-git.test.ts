// `npm run test:crash` kills every git command of each action. These are the two at which a death was misread.
import { expect, test } from 'vitest';
import { puppetWorld, writeFiles } from '../../support/world.ts';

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
