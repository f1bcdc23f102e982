import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld, until, writeFiles } from '../../support/world.ts';
import { listen } from '../publishing/published.ts';

const NEWS = [expect.stringContaining('A newer agentty.nvim')];

/** Each installation is a clone of one origin, and creates the file `asked` when it asks there. */
async function setUp() {
  const world = await createWorld({ clis: [] });
  const origin = world.initRepo(join(world.dir, 'origin'), { 'README.md': 'plugin\n' });
  function install(name) {
    const plugin = join(world.dir, name);
    const asked = join(world.dir, `${name}-asked`);
    world.git('clone', origin, plugin);
    cpSync(join(world.plugin, 'dist'), join(plugin, 'dist'), { recursive: true });
    writeFiles(world.bin, { [name]: `#!/bin/sh\ntouch '${asked}'\nexec git upload-pack "$@"\n` });
    world.gitIn(plugin, 'config', 'remote.origin.uploadpack', join(world.bin, name));
    return { plugin, asked, attach: (version_check = true) => listen(world, { plugin, config: { version_check } }) };
  }
  return { world, origin, install };
}

test('reports a newer version once a day, even across hosts, and changes nothing', async () => {
  const { world, origin, install } = await setUp();
  const [old, witness] = [install('old'), install('witness')];
  const refs = world.gitIn(old.plugin, 'show-ref', '--head');
  world.commit({ 'README.md': 'newer\n' }, 'Improve', origin);
  await expect.poll((await old.attach()).texts).toEqual(NEWS);
  expect(world.gitIn(old.plugin, 'show-ref', '--head')).toBe(refs);

  await world.stopHost();
  rmSync(old.asked);
  await old.attach();
  await expect.poll((await witness.attach()).texts).toEqual(NEWS);
  expect(existsSync(old.asked)).toBe(false);
});

test('is silent when current, ahead or offline, and does not ask when turned off', async () => {
  const { world, origin, install } = await setUp();
  const [off, offline, witness] = [install('off'), install('offline'), install('witness')];
  world.commit({ 'README.md': 'newer\n' }, 'Improve', origin);
  const [current, ahead] = [install('current'), install('ahead')];
  world.commit({ 'mine.txt': 'mine\n' }, 'Add my own', ahead.plugin);
  world.gitIn(offline.plugin, 'remote', 'set-url', 'origin', join(world.dir, 'nowhere'));

  const editor = await off.attach(false);
  for (const each of [current, ahead, offline]) {
    await each.attach();
    await until(() => existsSync(each.asked));
  }
  // The one installation that is behind, and asks, shows that the earlier checks have had their turn.
  await expect.poll((await witness.attach()).texts).not.toEqual([]);
  expect(await editor.texts()).toEqual(NEWS);
  expect(existsSync(off.asked)).toBe(false);
});
