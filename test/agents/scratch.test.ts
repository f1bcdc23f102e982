import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../support/script.ts';
import { createWorld, until } from '../support/world.ts';

test('ten sandboxed sessions at once share no scratch files, and leave none', async () => {
  const world = await createWorld();
  const arrived = [];
  // All ten commands start together.
  const together = async () => {
    arrived.push(true);
    await until(() => arrived.length >= 10);
    return shell('echo "$TMPDIR" > scratch.txt');
  };
  world.script.turn('work', together, answer('Done.'));
  const sessions = await Promise.all(Array.from({ length: 10 }, () => world.run('work')));
  const folders = sessions.map(({ worktree }) => world.read('scratch.txt', worktree).trim());
  expect(new Set(folders).size).toBe(10);
  await world.stopHost();
  expect(folders.filter((folder) => existsSync(dirname(folder)))).toEqual([]);
  expect(readdirSync(world.env.TMPDIR)).toEqual([]);
});

test("the next host removes the scratch files of a dead one's agents", async () => {
  const world = await createWorld();
  world.script.turn('work', shell('echo "$TMPDIR" > scratch.txt; touch started; sleep 600'));
  const { id, worktree } = await world.request('session.create', { project: world.repo, prompt: 'work' });
  await until(() => existsSync(join(worktree, 'started')));
  await world.stopHost({ crash: true });
  const folder = dirname(world.read('scratch.txt', worktree).trim());
  expect(existsSync(folder)).toBe(true);
  await world.settled(id);
  expect(existsSync(folder)).toBe(false);
  expect(readdirSync(world.env.TMPDIR)).toEqual([]);
});
