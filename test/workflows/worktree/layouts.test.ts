// Git as people use it, each from the first turn to the clean-up. Root ignores file modes, so the host is never root.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

const AS_A_USER = ['unshare', '--map-user=1000', '--map-group=1000'];

async function userWorld(options) {
  const world = await puppetWorld(options);
  const run = (...[program, ...args]) =>
    execFileSync(program, args, { cwd: world.repo, env: world.env, stdio: 'pipe' });
  run(...(process.getuid() === 0 ? AS_A_USER : []), join(world.plugin, 'bin', 'agentty-nvim.js'), 'list', '--all');
  let turns = 0;
  return Object.assign(world, {
    exec: run,
    /** A session whose agent runs `command`, and what that printed. */
    async work(command, params) {
      const prompt = `task ${(turns += 1)}.`;
      world.script.turn(prompt, shell(command), answer('Done.'));
      const session = await world.run(prompt, params);
      expect(await world.said(session.id, 'error')).toBe('');
      return { ...session, printed: world.script.requests().at(-1).toolResults[0] };
    },
    /** Merges, and expects nothing of the session to stay. */
    async land({ id, branch, project }) {
      const { status, has_worktree } = await world.act('merge', id);
      expect([status, has_worktree, await world.said(id, 'error')], await world.said(id, 'notice')).toEqual([
        'Done',
        false,
        '',
      ]);
      expect(readdirSync(join(world.root, 'wt')).filter((name) => name.startsWith(id))).toEqual([]);
      expect([world.gitIn(project, 'branch', '--list', branch), existsSync(join(world.root, 'kept', id))]).toEqual([
        '',
        false,
      ]);
    },
    clone(name, ...args) {
      world.gitIn(world.dir, 'clone', ...args, name);
      return join(world.dir, name);
    },
  });
}

test('read-only folders that a tool leaves are removed', async () => {
  const world = await userWorld({ files: { '.gitignore': 'node_modules/\n' } });
  await world.set('setup_command', 'mkdir -p node_modules/a/b; touch node_modules/a/b/c; chmod -R a-w node_modules');
  const session = await world.work('id -u; mkdir fixed; echo a > fixed/a.txt; chmod 555 fixed');
  expect(session.printed).not.toBe('0\n');
  await world.land(session);
  expect(world.read('fixed/a.txt')).toBe('a\n');
});

test('LFS: the agent has the content, and a colleague gets what lands or is published', async () => {
  const world = await userWorld({ clis: ['git-lfs'] });
  const remote = join(world.dir, 'remote.git');
  world.git('lfs', 'install');
  world.commit({ '.gitattributes': '*.bin filter=lfs diff=lfs merge=lfs -text\n', 'old.bin': 'old\n' });
  world.git('init', '--bare', '-b', 'main', remote);
  world.git('remote', 'add', 'origin', `file://${remote}`);
  world.git('push', '-u', 'origin', 'main');
  await world.set('large_file_mb', 1);
  const session = await world.work('cat old.bin; echo new > new.bin; truncate -s 2M big.bin');
  expect([session.printed, session.held]).toEqual(['old\n', []]);
  await world.act('publish', session.id, { branch: 'assets' });
  expect(world.read('new.bin', world.clone('reviewer', '-b', 'assets', `file://${remote}`))).toBe('new\n');

  world.commit({ 'old.bin': 'newer\n' });
  await world.land(session);
  expect(world.git('show', 'main:new.bin')).toMatch(/^version https:\/\/git-lfs/);
  await world.request('project.sync', { project: world.repo });
  expect(world.read('new.bin', world.clone('colleague', `file://${remote}`))).toBe('new\n');
});

test('git-crypt: the agent reads plain text, and every commit and saved ref is encrypted', async () => {
  const world = await userWorld({ clis: ['git-crypt'] });
  world.exec('git-crypt', 'init');
  world.commit({ '.gitattributes': 'vault/* filter=git-crypt diff=git-crypt\n', 'vault/a': 'plain one\n' });
  await world.set('setup_command', 'true');
  await world.set('check_command', 'grep -q plain vault/a');
  const session = await world.work('cat vault/a; echo plain two > vault/b');
  expect(session.printed).toBe('plain one\n');
  const dropped = await world.work('echo plain three > vault/c');
  writeFiles(dropped.worktree, { 'vault/d': 'plain four\n' });
  await world.act('cancel', dropped.id);
  world.commit({ 'later.txt': 'later\n' });
  await world.land(session);

  const back = await world.settled((await world.request('session.recover', { id: dropped.id })).id);
  expect([world.read('vault/b'), world.read('vault/d', back.worktree)]).toEqual(['plain two\n', 'plain four\n']);
  expect(world.git('cat-file', '--batch-all-objects', '--batch')).not.toMatch(/plain (one|two|three|four)/);
});

test('submodules: they come from the checkout when their remote is out of reach', async () => {
  const world = await userWorld();
  world.git('config', '--global', 'protocol.file.allow', 'always');
  const library = world.initRepo(join(world.dir, 'library'), { 'lib.txt': 'one\n' });
  world.git('submodule', 'add', library, 'lib');
  world.git('commit', '-m', 'Add the library');
  renameSync(library, `${library}-away`);
  const session = await world.work('cat lib/lib.txt; echo a > a.txt');
  expect(session.printed).toBe('one\n');
  await world.land(session);
  renameSync(`${library}-away`, library);
  expect(world.read('lib/lib.txt', world.clone('colleague', '--recurse-submodules', world.repo))).toBe('one\n');
});

test('a sparse checkout: the worktree is as sparse, and nothing outside it is lost', async () => {
  const world = await userWorld({ files: { 'web/a.txt': 'a\n', 'api/b.txt': 'b\n' } });
  world.git('sparse-checkout', 'set', 'web');
  const session = await world.work('ls; echo c > web/c.txt; mkdir docs; echo d > docs/d.txt');
  expect([session.printed, session.removed]).toEqual(['web\n', 0]);
  world.commit({ 'web/later.txt': 'later\n' });
  await world.land(session);
  expect(world.git('ls-tree', '-r', '--name-only', 'main').split('\n')).toEqual([
    'api/b.txt',
    'docs/d.txt',
    'web/a.txt',
    'web/c.txt',
    'web/later.txt',
  ]);
  expect([existsSync(join(world.repo, 'api')), world.git('status', '--porcelain')]).toEqual([false, '']);
});

test('a shallow clone: work lands, and syncs', async () => {
  const world = await userWorld();
  world.commit({ 'second.txt': '2\n' });
  const remote = world.clone('remote.git', '--bare', world.repo);
  const project = world.clone('shallow', '--depth=1', `file://${remote}`);
  const session = await world.work('echo a > a.txt', { project });
  world.commit({ 'theirs.txt': 'theirs\n' });
  world.git('push', remote, 'main');
  await world.request('project.sync', { project });
  await world.land(session);
  await world.request('project.sync', { project });
  expect(world.gitIn(world.clone('colleague', remote), 'ls-files')).toBe('README.md\na.txt\nsecond.txt\ntheirs.txt');
});

test("a bare layout: ignored files and settings come from the user's checkout, and skipped hooks are named", async () => {
  const files = { '.gitignore': '.env\n', '.worktreeinclude': '.env\n', '.agentty.json': '{"branch_prefix": "team/"}' };
  const world = await userWorld({ clis: ['husky'], files });
  const project = join(world.dir, 'layout', 'main');
  world.gitIn(world.clone('layout/.bare', '--bare', world.repo), 'worktree', 'add', project, 'main');
  writeFiles(project, { '.env': 'A=1\n' });
  execFileSync('husky', { cwd: project, env: world.env });
  const session = await world.work('cat .env; echo a > a.txt', { project });
  expect([session.printed, session.branch]).toEqual(['A=1\n', `team/${session.id}`]);
  await expect
    .poll(() => world.said(session.id, 'notice'))
    .toContain('Git hooks do not run in sessions: core.hooksPath is .husky/_');
  await world.land(session);
  expect([world.read('a.txt', project), world.gitIn(project, 'status', '--porcelain')]).toEqual(['a\n', '']);
});

test.each([
  ['with git', (world, from, to) => world.git('worktree', 'move', from, to)],
  ['by hand, and repaired', (world, from, to) => (renameSync(from, to), world.git('worktree', 'repair', to))],
])('a worktree that was moved %s is used where it is, and removed from there', async (_how, move) => {
  const world = await userWorld();
  const session = await world.work('echo a > a.txt');
  const elsewhere = join(world.dir, 'elsewhere');
  mkdirSync(elsewhere);
  move(world, session.worktree, join(elsewhere, 'moved'));
  writeFiles(elsewhere, { 'moved/by-hand.txt': 'mine\n' });
  world.script.turn('more', shell('echo b > b.txt'), answer('Done.'));
  expect((await world.act('reply', session.id, { prompt: 'more' })).worktree).toBe(join(elsewhere, 'moved'));
  await world.land(session);
  expect([world.git('ls-files'), readdirSync(elsewhere)]).toEqual(['README.md\na.txt\nb.txt\nby-hand.txt', []]);
});

test('a failing post-checkout hook is shown, and a branch named agentty is no obstacle', async () => {
  const world = await userWorld();
  writeFiles(world.repo, {
    '.git/hooks/post-checkout': '#!/bin/sh\ntest -e ready || { echo "not set up: $3"; exit 1; }\n',
  });
  world.git('branch', 'agentty');
  const tip = world.git('rev-parse', 'agentty');
  const session = await world.work('echo a > a.txt');
  expect(await world.said(session.id, 'notice')).toMatch(/post-checkout hook failed[^]*not set up: 1[^]*branch_prefix/);
  world.commit({ 'later.txt': 'later\n' });
  await world.land(session);
  expect(world.git('rev-parse', 'agentty')).toBe(tip);
});
