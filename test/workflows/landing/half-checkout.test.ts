// Git fails half way through the user's checkout, and there is no room for the undo's own scratch file either.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { puppetWorld, writeFiles } from '../../support/world.ts';

async function failedLanding(files) {
  const world = await puppetWorld();
  const { id } = await world.edit('work', { ...files, 'z.txt': 'z\n' });
  writeFiles(world.repo, { '.git/info/attributes': 'z.txt filter=broken\n' });
  for (const [key, value] of Object.entries({ clean: 'cat', smudge: 'false', required: 'true' }))
    world.git('config', `filter.broken.${key}`, value);
  mkdirSync(join(world.repo, '.git/index-agentty'));
  await world.act('merge', id);
  return [await world.said(id, 'error'), world.git('status', '--porcelain')];
}

test('new files are taken away again without any room', async () => {
  expect(await failedLanding({ 'new/a.txt': 'a\n' })).toEqual([
    expect.stringContaining('main was not moved, and its files are as they were.'),
    '',
  ]);
});

test('an undo that cannot finish says so', async () => {
  expect(await failedLanding({ 'README.md': 'changed\n', 'a.txt': 'a\n' })).toEqual([
    expect.stringMatching(/^main was not moved, and some of its files could not be put back.*git status.*smudge/s),
    ' M README.md',
  ]);
});
