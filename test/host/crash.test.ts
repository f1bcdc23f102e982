import { test } from 'vitest';
import { createWorld } from '../support/world.ts';
import { randomCrashes, WORLD } from './random-crashes.ts';

// `npm run test:crash` runs many more seeds, and kills agents and git too.
test.each([1, 2, 3])('nothing is lost, unseen or stuck with seed %i', async (seed) => {
  await randomCrashes(await createWorld(WORLD), seed, { hosts: 4 });
});
