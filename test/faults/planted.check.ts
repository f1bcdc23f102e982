// Takes one safeguard at a time out of a copy of the plugin. The random tests must notice.
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { randomCrashes, WORLD } from '../host/random-crashes.ts';
import { buildPlugin, copyPlugin } from '../support/plugin-copy.ts';
import { createWorld, puppetWorld } from '../support/world.ts';
import { FILES, randomLanding, STYLES } from '../workflows/landing/random-landing.ts';

const MOST_SEEDS = 40;
const landing = async (plugin, seed) =>
  randomLanding(await puppetWorld({ plugin, files: FILES }), seed, STYLES[(seed - 1) % STYLES.length]);
const crashes = async (plugin, seed) => randomCrashes(await createWorld({ ...WORLD, plugin }), seed);

const FAULTS = [
  [
    'unseen changes land',
    landing,
    /^what landed/,
    'workflows/landing/asked.ts',
    'if (paths.length === 0) return;',
    'return;',
  ],
  ['a secret is not held', landing, /^secrets/, 'workflows/worktree/gate/doubts.ts', 'hasSecretName(path)', 'false'],
  ['a rewind saves nothing', landing, /^lost/, 'workflows/turns/rewind.ts', 'checkpointOf(scope, now)', 'target'],
  [
    'a waiting prompt is dropped after a crash',
    crashes,
    /^prompts/,
    'workflows/after-crash.ts',
    'keepUnsent(scope, operation);',
    ';',
  ],
];

test.each(FAULTS)('it is caught when %s', async (_name, run, complaint, path, safeguard, fault) => {
  const plugin = copyPlugin(realpathSync(mkdtempSync(join(tmpdir(), 'agentty-plugin-'))));
  onTestFinished(() => rmSync(plugin, { recursive: true, force: true }));
  const file = join(plugin, 'src', path);
  const source = readFileSync(file, 'utf8');
  expect(source).toContain(safeguard);
  writeFileSync(file, source.replace(safeguard, fault));
  buildPlugin(plugin);
  const runSeeds = async () => {
    for (let seed = 1; seed <= MOST_SEEDS; seed += 1) await run(plugin, seed);
  };
  await expect(runSeeds()).rejects.toThrow(complaint);
});
