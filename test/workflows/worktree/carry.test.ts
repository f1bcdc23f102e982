import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FAKE, stage } from '../../editor/stage.ts';
import { writeFiles } from '../../support/world.ts';

test('copies deletions too, and runs nothing when the changes do not fit the base', async () => {
  const world = await stage({ files: { 'a.txt': 'one\n', 'b.txt': 'b\n' } });
  world.git('branch', 'old');
  world.commit({ 'a.txt': 'two\n' });
  writeFiles(world.repo, { 'a.txt': 'three\n' });
  rmSync(join(world.repo, 'b.txt'));
  const copied = await world.run('go', { ...FAKE, carry: ['a.txt', 'b.txt', '../outside'] });
  expect([world.read('a.txt', copied.worktree), existsSync(join(copied.worktree, 'b.txt'))]).toEqual([
    'three\n',
    false,
  ]);

  const { id, worktree } = await world.run('go', { ...FAKE, base: 'old', carry: ['a.txt', 'b.txt'] });
  expect(await world.said(id, 'error')).toContain('do not apply to old, so no agent ran');
  expect(world.gitIn(worktree, 'status', '--porcelain')).toBe('');
  await world.act('reply', id, { prompt: 'go on' });
  expect(await world.said(id, 'answer')).toBe('Done.');
});
