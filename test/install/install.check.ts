// Installs the last commit in each supported way, outside the checkout, and runs the main job from there.
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { createSandbox, writeFiles } from '../support/sandbox.ts';
import { answer, write } from '../support/script.ts';
import { tools } from '../support/tools.ts';
import { clone, scratch, shell, source } from './installing.ts';

const [oldest, newest] = tools.neovims.map(({ path }) => path);

async function pack() {
  const plugin = await clone();
  const [{ filename }] = JSON.parse(await shell(plugin, ['npm', 'pack', '--json']));
  return join(plugin, filename);
}

async function npmInstall(...args) {
  const folder = scratch();
  writeFiles(folder, { 'package.json': JSON.stringify({ private: true }) });
  await shell(folder, ['npm', 'install', '--no-audit', '--no-fund', ...args]);
  return [join(folder, 'node_modules', 'agentty.nvim'), join(folder, 'node_modules', '.bin', 'agentty-nvim')];
}

async function expectMainJob(neovim, plugin, client = join(plugin, 'bin', 'agentty-nvim.js')) {
  const world = await createSandbox({ plugin });
  onTestFinished(() => world.close());
  world.script.turn('add a greeting', write('hello.txt', 'hi\n'), answer('Added it.'));
  const user = execa({ cwd: world.repo, env: world.env, extendEnv: false, stdin: 'ignore' });

  const job = await user(neovim, ['--clean', '--headless', '-l', join(import.meta.dirname, 'main-job.lua'), plugin]);
  expect(job.stdout).toBe('Done');
  expect(world.git('rev-list', '--count', 'main')).toBe('2');
  expect(world.git('show', 'main:hello.txt')).toBe('hi');
  expect(JSON.parse((await user(client, ['list', '--json'])).stdout)).toMatchObject([{ status: 'Done' }]);
}

test('a git clone, with build.lua run in a coroutine as lazy.nvim runs it', async () => {
  const plugin = await clone();
  const progress = await shell(plugin, [oldest, '--clean', '-l', join(import.meta.dirname, 'lazy-build.lua'), plugin]);
  expect(progress).toMatch(/Installing dependencies[^]*Built agentty\.nvim/);
  // A plugin manager refuses to update a clone with local changes.
  expect(await shell(plugin, ['git', 'status', '--porcelain'])).toBe('');
  await expectMainJob(oldest, plugin);
});

test('vim.pack', async () => {
  const folder = scratch();
  const folders = Object.fromEntries(['CONFIG', 'DATA', 'STATE', 'CACHE'].map((name) => [`XDG_${name}_HOME`, folder]));
  const script = join(import.meta.dirname, 'vim-pack.lua');
  await shell(folder, [newest, '--headless', '-l', script, source], folders);
  await expectMainJob(newest, join(folder, 'nvim', 'site', 'pack', 'core', 'opt', 'agentty.nvim'));
});

test('an npm tarball', async () => {
  await expectMainJob(newest, ...(await npmInstall(await pack())));
});

test('an npm tarball whose install scripts were blocked, once built', async () => {
  const [plugin, client] = await npmInstall('--ignore-scripts', await pack());
  const blocked = shell(plugin, ['node', 'scripts/build.mjs'], { npm_config_ignore_scripts: 'true' });
  const { stderr } = await blocked.catch((error) => error);
  expect(stderr).toContain('If npm blocks install scripts, allow that of better-sqlite3');
  expect(stderr).not.toMatch(/^\s+at /m);

  await shell(plugin, ['node', 'scripts/build.mjs']);
  await expectMainJob(oldest, plugin, client);

  // Node's refusal of a binary for another version gives the cause on its second line.
  const refusal = 'The module\nis for another Node';
  writeFiles(plugin, { 'refuse.cjs': `process.dlopen = () => { throw new Error(${JSON.stringify(refusal)}); };` });
  const otherNode = { npm_config_ignore_scripts: 'true', NODE_OPTIONS: `--require ${join(plugin, 'refuse.cjs')}` };
  await expect(shell(plugin, ['node', 'scripts/build.mjs'], otherNode)).rejects.toThrow(refusal);
});

test('npm install of a git URL', async () => {
  await expectMainJob(oldest, ...(await npmInstall(`git+${source}`)));
});
