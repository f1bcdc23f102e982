import { expect, test } from 'vitest';
import { treeWithPatch } from './oracle.ts';
import { createWorld } from './world.ts';

test('the oracle leaves the checkout alone when a patch adds a file that the base has', async () => {
  const world = await createWorld({ clis: [] });
  const base = world.commit({ 'twice.txt': 'same\n' });
  const patch = `${world.git('diff', '--full-index', 'HEAD~', 'HEAD')}\n`;
  world.git('revert', '--no-edit', 'HEAD');

  expect(treeWithPatch(world, base, patch)).toBe(world.git('rev-parse', `${base}^{tree}`));
  expect(world.git('status', '--porcelain')).toBe('');
});
