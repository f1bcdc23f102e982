import { afterAll, test } from 'vitest';
import { randomCrashes, WORLD } from '../host/random-crashes.ts';
import { createWorld } from '../support/world.ts';

const KILLS = Number(process.env.CRASH_KILLS ?? 1000);
const FIRST_SEED = Number(process.env.CRASH_SEED ?? 1);
const totals = { host: 0, agent: 0, git: 0, full: 0, prompts: 0, written: 0, merged: 0 };

// Each seed kills five hosts, and under each up to four children.
test.for(Array.from({ length: Math.ceil(KILLS / 5) }, (_, index) => FIRST_SEED + index))(
  'seed %i',
  async (seed, { skip }) => {
    if (totals.host + totals.agent + totals.git >= KILLS) skip();
    const options = { rough: seed % 4 > 0, smallDisk: seed % 4 > 0 && process.env.CRASH_SMALL_DISK === '1' };
    const counts = await randomCrashes(await createWorld(WORLD), seed, options);
    for (const key of Object.keys(totals)) totals[key] += counts[key];
  },
);

afterAll(() => void process.stdout.write(`${JSON.stringify(totals)}\n`));
