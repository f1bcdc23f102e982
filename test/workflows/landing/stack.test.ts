import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, gate, shell, write } from '../../support/script.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

const changed = async (world, { id }) => (await world.request('session.diff', { id })).files.map(({ path }) => path);
const has = ({ worktree }, path) => existsSync(join(worktree, path));

async function stackOf(world, ...names) {
  const sessions = [];
  for (const name of names)
    sessions.push(await world.edit(`add ${name}`, { [name]: `${name}\n` }, { parent: sessions.at(-1)?.id }));
  return sessions;
}

test('children move with their parent between their turns, and land after it', async () => {
  const world = await puppetWorld();
  const [a, b, c] = await stackOf(world, 'a', 'b', 'c');
  expect([c.parent, has(c, 'a'), await changed(world, c)]).toEqual([b.id, true, ['c']]);

  const thinking = gate();
  world.script.turn('think', thinking);
  await world.request('session.reply', { id: b.id, prompt: 'think' });
  await thinking.reached;
  world.script.turn('more', write('a2', 'x\n'), answer('Done.'));
  await world.act('reply', a.id, { prompt: 'more' });
  expect(has(b, 'a2')).toBe(false);
  thinking.open();
  await until(() => has(c, 'a2'));
  await world.act('rewind', a.id, { turn: 1 });
  await until(() => !has(c, 'a2'));
  await world.settled(c.id);
  expect([await changed(world, b), await changed(world, c)]).toEqual([['b'], ['c']]);

  await expect(world.request('session.merge', { id: b.id })).rejects.toThrow('stacked on "add a"');
  world.commit({ mine: 'x\n' }, 'Mine');
  expect((await world.act('merge', b.id, { stack: true })).status).toBe('Done');
  expect(world.git('log', '--format=%s')).toBe('add b\nadd a\nMine\nStart');
  await until(() => has(c, 'mine'));
  expect([(await world.settled(c.id)).parent, await changed(world, c)]).toEqual([undefined, ['c']]);
});

test("a child's conflict with its parent is resolved as in a rebase, and a cancelled parent takes only its own work", async () => {
  const world = await puppetWorld();
  const parent = await world.edit('add a', { a: 'one\n' });
  const child = await world.edit('change a', { a: 'child\n' }, { parent: parent.id });
  const other = await world.edit('add b', { b: 'b\n' }, { parent: parent.id });
  world.script.on('conflict', '', shell('echo both > a'), answer('Resolved.'));
  world.script.turn('more', write('a', 'two\n'), answer('Done.'));
  await world.act('reply', parent.id, { prompt: 'more' });
  await until(async () => (await world.said(child.id, 'notice')).includes('Rebased onto "add a"'));
  expect(world.read('a', child.worktree)).toBe('both\n');

  await world.act('cancel', parent.id);
  await world.waitFor(other.id, (session) => !session.parent && session.pending === 0);
  expect((await world.act('merge', other.id)).status).toBe('Done');
  expect([world.git('ls-files'), world.read('a', child.worktree)]).toEqual(['README.md\nb', 'both\n']);
});

test('a session is renamed for good, and aimed at another base when its own is gone', async () => {
  const world = await puppetWorld();
  world.git('branch', 'release');
  world.commit({ 'unreleased.txt': 'x\n' });
  const session = await world.edit('add a', { a: 'a\n' });
  const { id } = session;
  world.git('branch', '-m', 'main', 'trunk');
  expect(await changed(world, session)).toEqual(['a']);
  await world.act('merge', id);
  expect(await world.said(id, 'error')).toContain(':Agentty base');
  await expect(world.request('session.configure', { id, base: 'nope' })).rejects.toThrow('no local branch nope');
  await expect(world.request('session.configure', { id, title: ' ' })).rejects.toThrow('empty');

  await world.request('session.configure', { id, base: 'release', title: 'Mine' });
  expect(await changed(world, session)).toEqual(['a']);
  expect(await world.act('merge', id)).toMatchObject({ status: 'Done', title: 'Mine', base: 'release' });
  expect(world.git('ls-tree', '--name-only', 'release')).toBe('README.md\na');
});

test('a session can be stacked on one whose branch is still being made', async () => {
  const world = await puppetWorld();
  const reached = join(world.dir, 'reached');
  const pause = `touch '${reached}'; while test -e '${reached}'; do sleep 0.05; done`;
  const once = `test "$2" = add && mkdir '${world.dir}/once' 2>&-`;
  writeFiles(world.bin, { git: `#!/bin/sh\nif ${once}; then ${pause}; fi\nexec /usr/bin/git "$@"\n` });
  world.script.turn('below', write('a.txt', 'a\n'), answer('Done.'));
  const parent = await world.request('session.create', { project: world.repo, prompt: 'below' });
  await until(() => existsSync(reached));
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'above', parent: parent.id });
  await world.waitFor(id, ({ pending, activity }) => pending === 0 || activity === 'Creating the worktree');
  rmSync(reached);

  expect(await world.said(id, 'error')).toBe('');
  await world.waitFor(id, (child) => has(child, 'a.txt'));
});
