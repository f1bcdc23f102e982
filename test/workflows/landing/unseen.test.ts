import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { puppetWorld, writeFiles } from '../../support/world.ts';

async function expectBack(world, id, paths) {
  expect(await world.settled(id)).toMatchObject({ status: 'Review', unseen: paths });
  const { files } = await world.request('session.diff', { id, unseen: true });
  expect(files.map(({ path }) => path)).toEqual(expect.arrayContaining(paths));
  for (const path of paths) expect((await world.transcript(id)).at(-1).text).toContain(`- ${path}`);
}

test("a hook's repair comes back, and lands with the second merge", async () => {
  const world = await puppetWorld({ files: { 'other.txt': 'bad\n' } });
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  writeFiles(world.repo, { '.git/hooks/pre-commit': '#!/bin/sh\ngrep -q good other.txt\n' });
  writeFiles(worktree, { 'by-hand.txt': 'mine\n' });
  world.script.on('hook', '', shell('echo good > other.txt'), answer('Mended.'));
  await world.request('session.merge', { id });
  await expectBack(world, id, ['other.txt']);
  expect((await world.request('session.diff', { id, unseen: true })).files).toHaveLength(1);
  expect(world.git('ls-files')).toBe('other.txt');
  await world.act('merge', id);
  expect([world.git('ls-files'), world.read('other.txt')]).toEqual(['a.txt\nby-hand.txt\nother.txt', 'good\n']);
});

test('a resolution lands at once only while it stays inside the conflicts', async () => {
  const text = (first, last = 'end') => `${first}\n1\n2\n3\n4\n${last}\n`;
  const resolve = (name, last) => `printf '${text('both', last)}' > ${name}`;
  const cases = {
    inside: [`${resolve('inside')}; cp inside inside.orig; cp inside inside.bak`, undefined],
    beside: [`${resolve('beside')}; echo more >> other.txt`, ['other.txt']],
    further: [resolve('further', 'other end'), ['further']],
    adding: [`${resolve('adding')}; echo new > new.txt`, ['new.txt']],
  };
  const start = Object.fromEntries(Object.keys(cases).map((name) => [name, text('start')]));
  const world = await puppetWorld({ files: { ...start, 'other.txt': 'other\n' } });
  for (const [name, [command, unseen]] of Object.entries(cases)) {
    const { id } = await world.edit(`change ${name}`, { [name]: text('agent') });
    const tip = world.commit({ [name]: text('base') });
    world.script.on('conflict', '', shell(command), answer('Resolved.'));
    const session = await world.act('merge', id);
    if (unseen) await expectBack(world, id, unseen);
    else expect(await world.said(id, 'notice')).toContain('inside.orig');
    expect([session.status, world.git('diff', '--name-only', tip, 'main')]).toEqual(
      unseen ? ['Review', ''] : ['Done', name],
    );
  }
});

test('a file that changes while the session waits in the queue comes back', async () => {
  const world = await puppetWorld();
  const [first, second] = await Promise.all(['a', 'b'].map((name) => world.edit(`add ${name}`, { [name]: 'x\n' })));
  await world.set('check_command', `until test -e '${world.dir}/go'; do sleep 0.05; done`);
  for (const { id } of [first, second]) await world.request('session.merge', { id });
  await world.waitFor(second.id, ({ queue }) => queue?.place === 2);
  writeFiles(second.worktree, { b: 'late\n' });
  writeFiles(world.dir, { go: '' });
  await expectBack(world, second.id, ['b']);
  expect(world.git('ls-files')).toBe('README.md\na');
});

test('an edit inside a merge commit lands', async () => {
  const world = await puppetWorld({ files: { 'b.txt': 'b\n' } });
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.commit({ 'c.txt': 'c\n' });
  world.gitIn(worktree, 'merge', '--no-commit', 'main');
  world.commit({ 'b.txt': 'edited\n' }, 'Merge main', worktree);
  world.commit({ 'd.txt': 'd\n' });
  expect((await world.act('merge', id)).status).toBe('Done');
  expect([world.git('ls-files'), world.read('b.txt')]).toEqual(['a.txt\nb.txt\nc.txt\nd.txt', 'edited\n']);
});

test("the user's checkout changes whole or not at all", async () => {
  const world = await puppetWorld({ files: { 'a.txt': 'a\n', 'mine.txt': 'm\n' } });
  const { id } = await world.edit('change a', { 'a.txt': 'agent\n', 'new/b.txt': 'b\n', 'z.enc': 'z\n' });
  writeFiles(world.repo, { 'mine.txt': 'staged\n' });
  world.git('add', 'mine.txt');
  const state = () => [world.git('rev-parse', 'main'), world.git('status', '--porcelain'), world.read('a.txt')];
  const before = state();
  world.git('config', 'filter.broken.clean', 'cat');
  world.git('config', 'filter.broken.smudge', 'false');
  world.git('config', 'filter.broken.required', 'true');
  const obstacles = {
    '.git/refs/heads/main.lock': '',
    '.git/hooks/reference-transaction': '#!/bin/sh\ntest "$1" != prepared || ! grep -q " refs/heads/main$"\n',
    '.git/info/attributes': 'z.enc filter=broken\n',
  };
  for (const [path, content] of Object.entries(obstacles)) {
    writeFiles(world.repo, { [path]: content });
    expect((await world.act('merge', id)).status).toBe('Review');
    rmSync(join(world.repo, path));
    expect(state()).toEqual(before);
  }
  expect((await world.act('merge', id)).status).toBe('Done');
});

test('an edit that comes just before a rebase stays in the worktree', async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.commit({ 'b.txt': 'b\n' });
  writeFiles(world.repo, { '.git/hooks/pre-rebase': '#!/bin/sh\necho late > a.txt; exit 1\n' });
  expect((await world.act('merge', id)).status).toBe('Review');
  expect(world.read('a.txt', worktree)).toBe('late\n');
});
