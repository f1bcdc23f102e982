import { chmodSync, existsSync, readFileSync, readlinkSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FAKE, stage } from '../../editor/stage.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

const numbered = (changes = {}, ending = '\n') =>
  Array.from({ length: 30 }, (_, at) => `${changes[at + 1] ?? `line ${at + 1}`}${ending}`).join('');

async function sessionWith(files, changes) {
  const world = await stage({ files });
  const { id, worktree } = await world.run('Change things', FAKE);
  writeFiles(worktree, changes);
  const revert = (path, params) => world.request('session.revert', { id, path, ...params });
  const undo = () => world.request('session.undo_revert', { id });
  return { world, id, worktree, revert, undo, read: (path) => world.read(path, worktree) };
}

test('one hunk goes, comes back, and stays out of the merge', async () => {
  const both = numbered({ 3: 'wanted', 25: 'unwanted' });
  const { world, id, revert, undo, read } = await sessionWith({ 'a.txt': numbered() }, { 'a.txt': both });
  expect(await revert('a.txt', { hunk: 2 })).toMatchObject({ added: 1, removed: 1 });
  expect(read('a.txt')).toBe(numbered({ 3: 'wanted' }));
  world.git('gc', '--quiet', '--prune=now');
  await undo();
  expect(read('a.txt')).toBe(both);
  await expect(undo()).rejects.toThrow('no revert to undo');

  await expect(revert('a.txt', { hunk: 3 })).rejects.toThrow('a.txt has 2 hunks');
  await expect(revert('b.txt')).rejects.toThrow('no change to b.txt');
  await expect(revert('../a.txt')).rejects.toThrow('relative to the worktree');
  await world.request('session.reply', { id, prompt: '!sleep 60000' });
  await expect(revert('a.txt')).rejects.toThrow('wait for it or stop it');
  await world.act('stop', id);

  await revert('a.txt', { hunk: 2 });
  await world.act('merge', id);
  expect(world.read('a.txt')).toBe(numbered({ 3: 'wanted' }));
});

test('every kind of file goes back byte for byte, and returns', async () => {
  const latin = (changes) => Buffer.from(numbered({ 1: 'café', ...changes }, '\r\n').trimEnd(), 'latin1');
  const files = {
    'gone.txt': 'was here\n',
    'old.txt': numbered({ 9: 'moved' }),
    'run.sh': 'true\n',
    'kind.txt': 'plain\n',
    'image.bin': Buffer.from([0, 255, 1]),
    'latin.txt': latin(),
  };
  const odd = ':(top)* "é" [x].txt';
  const { world, id, worktree, revert, undo } = await sessionWith(files, {
    [odd]: 'new\n',
    'deep/er/empty.txt': '',
    'image.bin': Buffer.from([0, 254, 2]),
    'latin.txt': latin({ 2: 'naïve', 30: 'end' }),
  });
  const at = (path) => join(worktree, path);
  rmSync(at('gone.txt'));
  renameSync(at('old.txt'), at('new.txt'));
  chmodSync(at('run.sh'), 0o755);
  rmSync(at('kind.txt'));
  symlinkSync('run.sh', at('kind.txt'));
  const before = await world.request('session.diff', { id });

  await revert('latin.txt', { hunk: 2 });
  expect(readFileSync(at('latin.txt'))).toEqual(latin({ 2: 'naïve' }));
  for (const { path } of before.files) await revert(path);
  expect(world.gitIn(worktree, 'status', '--porcelain')).toBe('');
  expect(existsSync(at(odd))).toBe(false);

  for (let count = 0; count <= before.files.length; count += 1) await undo();
  expect((await world.request('session.diff', { id })).patch).toBe(before.patch);
  expect([readlinkSync(at('kind.txt')), statSync(at('run.sh')).mode & 0o100]).toEqual(['run.sh', 0o100]);
});

test('single lines go, later edits stay, and a change that was edited since is refused', async () => {
  const { world, id, worktree, revert, undo, read } = await sessionWith(
    { 'a.txt': numbered(), '.gitattributes': '*.bat eol=crlf\n', 'dos.bat': numbered() },
    { 'a.txt': numbered({ 3: 'three', 4: 'four' }), 'dos.bat': numbered({ 3: 'x', 25: 'y' }, '\r\n') },
  );
  const { from, to } = await world.request('session.diff', { id });
  writeFiles(worktree, { 'a.txt': numbered({ 3: 'three', 4: 'four', 20: 'mine' }) });
  await revert('a.txt', { diff: { from, to }, lines: { old: [3, 3], new: [3, 3] } });
  expect(read('a.txt')).toBe(numbered({ 4: 'four', 20: 'mine' }));

  writeFiles(worktree, { 'a.txt': numbered({ 3: 'edited' }) });
  await expect(revert('a.txt', { diff: { from, to }, hunk: 1 })).rejects.toThrow('has changed there');
  const { message } = await undo().catch((error) => error);
  expect(read('a.txt')).toBe(numbered({ 3: 'edited' }));
  expect(world.git(.../`git (.*?)`/.exec(message)[1].split(' '))).toContain('three');

  await revert('dos.bat', { hunk: 1 });
  expect(read('dos.bat')).toBe(numbered({ 25: 'y' }, '\r\n'));
});

/** Asks for `action` while a revert of a.txt is held up in git, and resolves to the step that lets it go on. */
async function duringRevert(action, params) {
  const world = await puppetWorld();
  const [git, reached] = [join(world.bin, 'git'), join(world.dir, 'reached')];
  const pause = `touch '${reached}'; while test -e '${reached}'; do sleep 0.05; done`;
  writeFileSync(git, `#!/bin/sh\nif test "$1" = apply; then ${pause}; fi\nexec /usr/bin/git "$@"\n`, { mode: 0o755 });
  const { id, worktree } = await world.edit('add two', { 'a.txt': 'a\n', 'b.txt': 'b\n' });
  world.commit({ 'c.txt': 'c\n' });
  const reverting = world.request('session.revert', { id, path: 'a.txt' });
  await until(() => existsSync(reached));
  await world.request(`session.${action}`, { id, ...params });
  await world.waitFor(id, ({ pending, activity }) => pending === 0 || activity === 'Waiting for the revert');
  const finish = async () => {
    rmSync(reached);
    await reverting;
    return world.waitFor(id, ({ status }) => status === 'Review');
  };
  return { world, id, worktree, finish };
}

test('an operation that is asked for during a revert waits for it', async () => {
  const { world, id, worktree, finish } = await duringRevert('rebase');
  await finish();
  expect(await world.said(id, 'notice')).toMatch(/Reverted.*Rebased onto main/s);
  expect(world.gitIn(worktree, 'ls-files')).toBe('README.md\nb.txt\nc.txt');
});

test('a prompt that is stopped while it waits for a revert comes back once, unsent', async () => {
  const { world, id, finish } = await duringRevert('reply', { prompt: 'more' });
  await world.request('session.stop', { id });
  expect((await finish()).turns).toBe(1);
  expect((await world.transcript(id)).filter(({ text }) => text === 'more')).toMatchObject([{ state: 'unsent' }]);
});
