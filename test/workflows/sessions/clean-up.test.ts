import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { closeSync, openSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { toText } from '../../../src/git/removal/raw-paths.ts';
import { openForWriting } from '../../../src/git/removal/writers.ts';
import { answer, ask, shell, write } from '../../support/script.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

const recover = async (world, id) => world.settled((await world.request('session.recover', { id })).id);
const freeDisk = (world, params) => world.request('project.free_disk', { project: world.repo, ...params });
const worktrees = (world) => readdirSync(join(world.root, 'wt'));

/** Writes numbered files until it is ended, and prints each number once its write has succeeded. */
const WRITER = `const fs = require('fs');
  for (let n = 0; ; n++) {
    try { fs.writeFileSync(process.argv[1] + 'late-' + n, 'x' + n); fs.writeSync(1, n + '\\n'); } catch {}
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4);
  }`;

test.each([
  ['by their path', (worktree) => `${worktree}/`],
  ['into its working folder, where they are ignored', () => 'logs/'],
])('each file that a program writes %s during the clean-up is in a ref or on disk', async (_how, prefix) => {
  const world = await puppetWorld({ files: { '.gitignore': 'logs/\n' } });
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  mkdirSync(join(worktree, 'logs'));
  // It starts once the work has landed.
  writeFiles(world.repo, {
    '.git/hooks/post-merge': `#!/bin/sh\ntouch ../landed; until test -e ../writing; do sleep 0.02; done\n`,
  });
  await world.request('session.merge', { id });
  await until(() => existsSync(join(world.dir, 'landed')));
  const writer = spawn(process.execPath, ['-e', WRITER, prefix(worktree)], { cwd: worktree });
  onTestFinished(() => writer.kill());
  let written = '';
  writer.stdout.on('data', (chunk) => (written += chunk));
  await until(() => written);
  writeFiles(world.dir, { writing: '' });
  expect((await world.settled(id)).status).toBe('Done');
  writer.kill();
  await once(writer, 'close');

  await freeDisk(world);
  expect(worktrees(world)).toEqual([]);
  const { worktree: back } = await recover(world, id);
  const isLost = (number) => !existsSync(join(back, `${prefix('.')}late-${number}`));
  expect(written.trim().split('\n').filter(isLost)).toEqual([]);
});

test('old files that are moved in after the last snapshot are kept', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  writeFiles(world.dir, { 'only.txt': 'only\n', 'folder/inner.txt': 'inner\n' });
  // Git runs this as the branch is deleted, when the worktree has been moved aside.
  const moveIn = `#!/bin/sh\ncd '${world.dir}'; mv only.txt folder '${world.root}/wt/${id}.leaving/' 2>/dev/null; exit 0\n`;
  writeFiles(world.repo, { '.git/hooks/reference-transaction': moveIn });
  await world.act('merge', id);
  const back = (await recover(world, id)).worktree;
  expect([world.read('only.txt', back), world.read('folder/inner.txt', back)]).toEqual(['only\n', 'inner\n']);
});

test.each(['linux', 'darwin'])('on %s, files that are open for writing are told from others', async (platform) => {
  const world = await puppetWorld();
  const descriptors = [openSync(join(world.repo, 'é b.log'), 'w'), openSync(join(world.repo, 'README.md'), 'r')];
  const spy = vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  onTestFinished(() => (spy.mockRestore(), descriptors.forEach((each) => closeSync(each))));
  expect((await openForWriting(world.repo)).map(toText)).toEqual(['é b.log']);
});

test('bytes and names that are not UTF-8, links and nested repositories come back after a cancel', async () => {
  const world = await puppetWorld({ files: { '.gitignore': '*.log\n' } });
  const { id, worktree } = await world.run('talk');
  const bytes = Buffer.from([0x63, 0xe9, 0xff, 0x00, 0x0d, 0x0a]);
  const at = (folder, name) => Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(name, 'latin1')]);
  const names = process.platform === 'darwin' ? ['a.txt', 'a.log'] : ['café.txt', 'café.log'];
  for (const name of names) writeFileSync(at(worktree, name), bytes);
  writeFiles(world.dir, { 'outside/mine.txt': 'mine\n' });
  symlinkSync(join(world.dir, 'outside'), join(worktree, 'link.log'));
  world.initRepo(join(worktree, 'webapp'), { 'app.js': 'app\n' });
  world.initRepo(join(worktree, 'unborn'));
  writeFiles(worktree, { 'unborn/draft.txt': 'draft\n' });
  await world.act('cancel', id);
  expect(worktrees(world)).toEqual([]);

  const back = (await recover(world, id)).worktree;
  for (const name of names) expect(readFileSync(at(back, name))).toEqual(bytes);
  expect([world.read('link.log/mine.txt', back), world.read('unborn/draft.txt', back)]).toEqual(['mine\n', 'draft\n']);
  expect(world.gitIn(join(back, 'webapp'), 'show', 'HEAD:app.js')).toBe('app');
});

test("a worktree that was switched away has its own work and the branch's listed", async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.gitIn(worktree, 'switch', '--detach', 'main');
  world.commit({ 'b.txt': 'b\n' }, 'Aside', worktree);
  await world.act('cancel', id);
  const saved = await world.request('recovery.list', { project: world.repo });
  expect(saved.map(({ ref }) => world.git('diff', '--name-only', 'main', ref))).toEqual(['b.txt', 'a.txt']);
});

test("a worktree's path that has become a link to the user's files is not emptied", async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  rmSync(worktree, { recursive: true });
  symlinkSync(world.repo, worktree);
  writeFiles(world.repo, { 'mine.txt': 'mine\n' });
  await world.act('cancel', id);
  await freeDisk(world);
  expect([world.git('status', '--porcelain'), world.git('branch', '--show-current')]).toEqual(['?? mine.txt', 'main']);
  expect(world.read('a.txt', (await recover(world, id)).worktree)).toBe('a\n');
});

test('after a new clone at the same path, sessions can be merged, cancelled and deleted', async () => {
  const world = await puppetWorld();
  const origin = join(world.dir, 'origin.git');
  const sessions = [];
  for (const name of ['a', 'b', 'c']) sessions.push(await world.edit(`add ${name}`, { [`${name}.txt`]: name }));
  world.commit({ 'later.txt': 'later\n' });
  world.git('clone', '--bare', '--no-local', '--single-branch', world.repo, origin);
  rmSync(world.repo, { recursive: true });
  world.gitIn(world.dir, 'clone', origin, world.repo);

  const [merged, cancelled, deleted] = sessions.map(({ id }) => id);
  await world.request('session.diff', { id: merged });
  await world.act('merge', merged);
  expect(world.git('ls-files')).toBe('README.md\na.txt\nlater.txt');
  await world.act('cancel', cancelled);
  await world.request('session.delete', { id: deleted });
  expect(world.read('b.txt', (await recover(world, cancelled)).worktree)).toBe('b');
  expect(world.read('c.txt', (await recover(world, deleted)).worktree)).toBe('c');
});

test('when only the clean-up fails, the session reads as merged, and the advice finishes it', async () => {
  const world = await puppetWorld();
  const { id, branch } = await world.edit('add a', { 'a.txt': 'a\n' });
  const refuse = `#!/bin/sh\ntest "$1" != prepared || ! git cat-file -e main:a.txt 2>/dev/null\n`;
  writeFiles(world.repo, { '.git/hooks/reference-transaction': refuse });
  expect((await world.act('merge', id)).status).toBe('Done');
  expect(await world.said(id, 'error')).toBe('');
  expect(await world.said(id, 'notice')).toMatch(/is merged; only the clean-up failed[^]*`:Agentty disk free`/);

  rmSync(join(world.repo, '.git/hooks/reference-transaction'));
  await freeDisk(world);
  expect([worktrees(world), world.git('branch', '--list', branch)]).toEqual([[], '']);
});

test('a review that was waiting does not run on a merged session', async () => {
  const world = await puppetWorld();
  await world.set('auto_review', true);
  writeFiles(world.repo, {
    '.git/hooks/pre-commit': `#!/bin/sh\nuntil test -e '${world.dir}/go'; do sleep 0.02; done\n`,
  });
  world.script.turn('add a', write('a.txt', 'a\n'), ask({ text: 'More?' }));
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'add a' });
  await world.waitFor(id, ({ status }) => status === 'Question');
  await world.request('session.skip_questions', { id });
  await world.request('session.merge', { id });
  writeFiles(world.dir, { go: '' });
  expect(await world.settled(id)).toMatchObject({ status: 'Done', has_worktree: false });
  expect([world.script.requests('review'), worktrees(world)]).toEqual([[], []]);
});

test('the database is private in a folder that is not, and a host with no editor clears expired work', async () => {
  const world = await puppetWorld({ files: { '.gitignore': '*.log\n' } });
  mkdirSync(world.root, { mode: 0o755 });
  const { id } = await world.edit('add a', { 'a.txt': 'a\n', 'a.log': 'log\n' });
  await world.act('cancel', id);
  const database = join(world.root, 'agentty-nvim.sqlite');
  expect(['', '-wal', '-shm'].map((end) => statSync(database + end).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
  await world.stopHost();
  const age = `- ${40 * 86_400_000}`;
  const statements = [
    'snapshot SET created_at = created_at',
    'session SET updated_at = updated_at',
    'memo SET updated_at = updated_at',
  ];
  new Database(database).exec(statements.map((each) => `UPDATE ${each} ${age};`).join('')).close();
  await world.request('session.list');
  await until(() => world.git('for-each-ref', 'refs/agentty') === '' && !existsSync(join(world.root, 'kept', id)));
});

test('teardown runs once, before the files go, and its failure undoes nothing', async () => {
  const world = await puppetWorld();
  await world.set(
    'teardown_command',
    `echo "$AGENTTY_SESSION $(cat *.txt)" >> '${world.dir}/torn'; echo stuck; exit 4`,
  );
  const ids = {};
  for (const action of ['merge', 'cancel', 'delete']) ids[action] = (await world.edit(action, { 'a.txt': action })).id;
  for (const [action, id] of Object.entries(ids)) {
    await world.request(`session.${action}`, { id });
    await until(() => !worktrees(world).some((name) => name.startsWith(id)));
  }
  await world.request('session.delete', { id: ids.cancel });
  await freeDisk(world);
  expect(world.read('torn', world.dir)).toBe(
    Object.entries(ids)
      .map(([action, id]) => `${id} ${action}\n`)
      .join(''),
  );
  expect(world.read('a.txt')).toBe('merge');
  expect(await world.said(ids.merge, 'error')).toMatch(/teardown command failed with exit code 4[^]*stuck/);
});

test('disk use is shown, and freeing it takes only what can be made again', async () => {
  const world = await puppetWorld({ files: { '.gitignore': 'node_modules/\n*.log\n' } });
  await world.set('setup_command', 'mkdir -p node_modules; head -c 2000000 /dev/urandom > node_modules/big');
  await world.set('check_command', 'true');
  const [merged, idle, patched, cancelled] = await Promise.all(
    ['m', 'i', 'p', 'c'].map((name) => world.edit(`add ${name}`, { [name]: name })),
  );
  await world.act('merge', merged.id);
  writeFiles(patched.worktree, { 'node_modules/patch.js': 'by hand\n' });
  writeFiles(cancelled.worktree, { 'notes.log': 'n'.repeat(100_000) });
  await world.act('cancel', cancelled.id);
  expect(readdirSync(join(world.root, 'kept'))).toEqual([cancelled.id]);

  const before = await world.request('project.disk', { project: world.repo });
  expect(before.worktrees.map(({ id, bytes }) => [id, bytes > 2e6])).toEqual([
    [patched.id, true],
    [idle.id, true],
  ]);
  expect([before.checks > 2e6, before.saved > 1e5]).toEqual([true, true]);
  expect(await freeDisk(world)).toMatchObject({
    checks: 0,
    saved: before.saved,
    freed: expect.toSatisfy((bytes) => bytes > 4e6),
  });
  expect([idle, patched].map(({ worktree }) => existsSync(join(worktree, 'node_modules')))).toEqual([false, true]);
  world.script.turn('look', shell('ls node_modules'), answer('Done.'));
  await world.act('reply', idle.id, { prompt: 'look' });
  expect(world.script.requests().at(-1).toolResults).toEqual(['big\n']);

  await freeDisk(world, { saved: true });
  expect([
    await world.request('recovery.list', { project: world.repo }),
    readdirSync(join(world.root, 'kept')),
  ]).toEqual([[], []]);
});
