// A worktree runs its own code, whatever was installed in the checkout.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { tools } from '../../support/tools.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const sh = (world, command, env = {}) =>
  execFileSync('sh', ['-ec', command], {
    cwd: world.repo,
    env: { ...world.env, ...env },
    encoding: 'utf8',
    stdio: 'pipe',
  });

async function printedBy(world, command) {
  world.script.turn('try it', shell(command), answer('Done.'));
  const session = await world.run('try it');
  expect(await world.said(session.id, 'error')).toBe('');
  return { ...session, printed: world.script.requests().at(-1).toolResults[0] };
}

const json = JSON.stringify;
const NPM = join(process.execPath, '..', 'npm');

test.each([
  ['npm', `'${NPM}' install --offline --no-audit --no-fund`, '*'],
  ['pnpm', 'pnpm install --offline --config.update-notifier=false', 'workspace:*'],
])(
  "node_modules from %s keeps its links, and they lead to the worktree's packages",
  async (_tool, install, version) => {
    const files = {
      '.gitignore': 'node_modules/\n.env\n',
      '.worktreeinclude': 'node_modules/\n.env\n',
      'package.json': json({ name: 'shop', workspaces: ['packages/*'], dependencies: { greet: version } }),
      'pnpm-workspace.yaml': 'packages:\n  - packages/*\n',
      'packages/greet/package.json': json({ name: 'greet', version: '1.0.0', bin: { greet: 'cli.js' } }),
      'packages/greet/cli.js': "#!/usr/bin/env node\nconsole.log(require('./index.js'));\n",
      'packages/greet/index.js': "module.exports = 'checkout';\n",
    };
    const world = await puppetWorld({ clis: ['pnpm'], files });
    sh(world, install);
    writeFiles(world.dir, { 'common.env': 'A=1\n' });
    symlinkSync('../common.env', join(world.repo, '.env'));
    const edit = 'sed -i.bak s/checkout/worktree/ packages/greet/index.js';
    const { printed, worktree } = await printedBy(
      world,
      `${edit}; node_modules/.bin/greet; node -p "require('greet')"; cat .env`,
    );
    expect(printed).toBe('worktree\nworktree\nA=1\n');
    expect(lstatSync(join(worktree, 'node_modules/greet')).isSymbolicLink()).toBe(true);
    expect(sh(world, 'node_modules/.bin/greet')).toBe('checkout\n');
  },
);

test("an editable install runs the worktree's code, also when the editor has the checkout's active", async () => {
  const setup =
    "from setuptools import setup\nsetup(name='shop', packages=['shop'], package_dir={'': 'src'}, entry_points={'console_scripts': ['shop=shop:main']})\n";
  const files = {
    ...{ '.gitignore': '.venv/\n*.egg-info/\n__pycache__/\n', '.worktreeinclude': '.venv/\n*.egg-info/\n' },
    ...{ 'setup.py': setup, 'src/shop/__init__.py': "def main():\n    print('checkout')\n" },
  };
  const world = await puppetWorld({ files });
  sh(world, 'python3 -m venv .venv; .venv/bin/pip install -q --no-index --no-build-isolation -e .', {
    PYTHONPATH: tools.pythonPackages,
  });
  Object.assign(world.env, {
    VIRTUAL_ENV: join(world.repo, '.venv'),
    PATH: `${world.repo}/.venv/bin:${world.env.PATH}`,
  });
  const uses = 'shop; .venv/bin/shop; python -c "import shop; shop.main()"; . .venv/bin/activate; shop';
  const { printed } = await printedBy(world, `sed -i.bak s/checkout/in-worktree/ src/shop/__init__.py; ${uses}`);
  expect(printed).toBe('in-worktree\n'.repeat(4));
});

test('an environment that cannot be moved is left out, and named', async () => {
  const world = await puppetWorld({ files: { '.gitignore': 'env/\n', '.worktreeinclude': 'env/\n' } });
  mkdirSync(join(world.repo, 'env/conda-meta'), { recursive: true });
  writeFiles(world.repo, { 'env/conda-meta/history': '' });
  const { id, worktree } = await world.run('talk');
  expect(existsSync(join(worktree, 'env'))).toBe(false);
  expect(await world.said(id, 'notice')).toMatch(/Not copied.*: env\. Have setup_command/);
});

test("`pre-commit install` in a worktree leaves the user's own hook working", async () => {
  const world = await puppetWorld({ files: { '.gitignore': '.venv/\n', '.pre-commit-config.yaml': 'repos: []\n' } });
  writeFiles(world.repo, { '.git/hooks/pre-commit': `#!/bin/sh\necho ran >> '${world.dir}/hook'\n` });
  const install = `PYTHONPATH='${tools.pythonPackages}' .venv/bin/python -m pre_commit install`;
  await world.set('setup_command', `python3 -m venv --without-pip .venv && ${install}`);
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(await world.said(id, 'notice')).toContain('hooks/pre-commit');
  expect((await world.act('merge', id)).status).toBe('Done');
  const before = world.read('hook', world.dir);
  world.commit({ 'mine.txt': 'mine\n' });
  expect(world.read('hook', world.dir)).toBe(`${before}ran\n`);
});
