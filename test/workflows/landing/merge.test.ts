import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell, write } from '../../support/script.ts';
import { puppetWorld, until, writeFiles } from '../../support/world.ts';

const status = (world, cwd = world.repo) => world.gitIn(cwd, 'status', '--porcelain', '--ignored');

test('uncommitted work that does not overlap survives a merge, staged as it was', async () => {
  const world = await puppetWorld({ files: { 'a.txt': 'a\n', 'b.txt': 'b\n' } });
  const { id, worktree } = await world.edit('add c', { 'c.txt': 'c\n' });
  writeFiles(worktree, { 'by-hand.txt': 'mine\n' });
  writeFiles(world.repo, { 'a.txt': 'staged\n' });
  world.git('add', 'a.txt');
  writeFiles(world.repo, { 'a.txt': 'staged, then more\n', 'b.txt': 'unstaged\n', 'new.txt': 'untracked\n' });
  const before = status(world);

  expect((await world.act('merge', id)).status).toBe('Done');
  expect([status(world), world.git('show', ':a.txt'), world.read('a.txt')]).toEqual([
    before,
    'staged',
    'staged, then more\n',
  ]);
  expect([world.read('c.txt'), world.read('by-hand.txt'), world.git('stash', 'list')]).toEqual(['c\n', 'mine\n', '']);
});

test('every kind of overlap refuses the merge with its path, and changes nothing', async () => {
  const world = await puppetWorld({ files: { 'ä b.txt': 'a\n' } });
  world.git('config', 'merge.autoStash', 'true');
  const { id, worktree } = await world.run('talk');
  writeFiles(worktree, { 'ä b.txt': 'agent\n', 'new.txt': 'agent\n' });
  const tip = world.git('rev-parse', 'main');
  const overlaps = [
    ['ä b.txt', () => writeFiles(world.repo, { 'ä b.txt': 'mine\n' })],
    ['ä b.txt', () => (writeFiles(world.repo, { 'ä b.txt': 'mine\n' }), world.git('add', '.'))],
    ['ä b.txt', () => rmSync(join(world.repo, 'ä b.txt'))],
    ['new.txt', () => writeFiles(world.repo, { 'new.txt': 'mine\n' })],
    ['new.txt', () => writeFiles(world.repo, { 'new.txt': 'mine\n', '.gitignore': 'new.txt\n' })],
  ];
  for (const [path, arrange] of overlaps) {
    arrange();
    const before = [status(world), world.git('diff', 'HEAD')];
    expect((await world.act('merge', id)).status).toBe('Review');
    expect((await world.transcript(id)).at(-1).text).toContain(`has not been touched:\n- ${path}\n`);
    expect([world.git('rev-parse', 'main'), status(world), world.git('diff', 'HEAD')]).toEqual([tip, ...before]);
    world.git('reset', '--hard');
    world.git('clean', '-fdx');
  }
});

test('the base is moved wherever it is checked out, and the branch that the user switched to is not', async () => {
  const world = await puppetWorld();
  const [nowhere, linked] = [
    await world.edit('add a', { 'a.txt': 'a\n' }),
    await world.edit('add b', { 'b.txt': 'b\n' }),
  ];
  world.git('switch', '-c', 'other');
  const other = world.commit({ 'other.txt': 'other\n' });

  await world.act('merge', nowhere.id);
  expect(world.git('ls-tree', '--name-only', 'main')).toBe('README.md\na.txt');

  const checkout = join(world.dir, 'linked');
  world.git('worktree', 'add', checkout, 'main');
  await world.act('merge', linked.id);
  expect([world.read('b.txt', checkout), status(world, checkout)]).toEqual(['b\n', '']);
  expect([world.git('rev-parse', 'HEAD'), status(world), existsSync(join(world.repo, 'b.txt'))]).toEqual([
    other,
    '',
    false,
  ]);
});

test('a base that is being rebased is not moved', async () => {
  const world = await puppetWorld();
  world.commit({ 'x.txt': 'x\n' });
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.git('-c', 'sequence.editor=echo break >>', 'rebase', '-i', 'HEAD^');
  expect((await world.act('merge', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toContain('main is in the middle of a rebase');
});

test('a base that moves before the landing is rebased onto and checked again', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  const sneak = `cd '${world.repo}' && echo s > sneak.txt && git add sneak.txt && git commit -qm Sneak`;
  await world.set('check_command', `echo run >> '${world.dir}/runs'; test -e sneak.txt || (${sneak})`);
  expect((await world.act('merge', id)).status).toBe('Done');
  expect([world.git('log', '--format=%s'), world.read('runs', world.dir)]).toEqual([
    'add a\nSneak\nStart',
    'run\nrun\n',
  ]);
});

test('a base that was rewritten does not get its old commits back', async () => {
  const world = await puppetWorld();
  world.commit({ 'secret.txt': 'oops\n' });
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  world.git('reset', '--hard', 'HEAD^');
  expect((await world.request('session.diff', { id })).files.map(({ path }) => path)).toEqual(['a.txt']);
  await world.act('merge', id);
  expect(world.git('ls-files')).toBe('README.md\na.txt');
});

test('ten sessions started at once and merged at once leave ten commits and nothing stray', async () => {
  const world = await puppetWorld();
  const names = Array.from({ length: 10 }, (_, n) => `file-${n}`);
  const sessions = await Promise.all(names.map((name) => world.edit(`add ${name}`, { [name]: `${name}\n` })));
  expect(world.git('worktree', 'list').split('\n')).toHaveLength(11);
  expect(world.git('branch').split('\n')).toHaveLength(11);

  await Promise.all(sessions.map(({ id }) => world.act('merge', id)));
  expect(world.git('log', '--reverse', '--format=%s').split('\n')).toEqual([
    'Start',
    ...names.map((name) => `add ${name}`),
  ]);
  expect([status(world), world.git('branch'), readdirSync(join(world.root, 'wt'))]).toEqual(['', '* main', []]);
  expect(world.git('worktree', 'list').split('\n')).toHaveLength(1);
});

test('a queued session can be taken out, and a failure lets the queue move on', async () => {
  const world = await puppetWorld();
  const [bad, out, good] = await Promise.all(
    ['bad', 'out', 'good'].map((name) => world.edit(`add ${name}`, { [name]: 'x\n' })),
  );
  await world.set('check_repairs', 0);
  await world.set('check_command', `until test -e '${world.dir}/go'; do sleep 0.05; done; ! test -e bad`);
  for (const { id } of [bad, out, good]) await world.request('session.merge', { id });
  await world.waitFor(bad.id, ({ check }) => check?.state === 'running');
  expect(await world.get(good.id)).toMatchObject({ status: 'Queued', group: 'merging' });
  await expect(world.request('session.reply', { id: out.id, prompt: 'x' })).rejects.toThrow('merge queue');
  expect((await world.act('stop', out.id)).status).toBe('Review');

  writeFiles(world.dir, { go: '' });
  expect((await world.settled(good.id)).status).toBe('Done');
  expect(await world.get(bad.id)).toMatchObject({ status: 'Review', check: { state: 'failed' } });
  expect(world.git('ls-files')).toBe('README.md\ngood');
});

const NOT_BOTH = 'if test -e a.txt && test -e b.txt; then echo "a and b clash"; exit 1; fi';

test('of two sessions that pass the check alone and fail it together, only one lands', async () => {
  const world = await puppetWorld();
  await world.set('check_command', NOT_BOTH);
  const sessions = await Promise.all(['a', 'b'].map((name) => world.edit(`add ${name}`, { [`${name}.txt`]: 'x\n' })));
  for (const { id } of sessions)
    expect((await world.act('check', id)).check).toMatchObject({ state: 'passed', stale: false });

  const merged = await Promise.all(sessions.map(({ id }) => world.act('merge', id)));
  expect(merged.map((session) => session.status)).toEqual(['Done', 'Review']);
  expect(world.git('ls-files')).toBe('README.md\na.txt');
  expect(world.script.requests('check').map(({ text }) => text.includes('a and b clash'))).toEqual([true, true]);
  expect(await world.request('session.check_output', { id: sessions[1].id })).toEqual({
    command: NOT_BOTH,
    text: 'a and b clash\n',
  });
});

test.each([
  [false, 'Review', 'README.md\na.txt'],
  [true, 'Done', 'README.md\na.txt\nc.txt'],
])('with land_repaired %s a repaired session ends in %s, with the repair shown', async (setting, ending, files) => {
  const world = await puppetWorld();
  await world.set('check_command', NOT_BOTH);
  await world.set('land_repaired', setting);
  const { id } = await world.edit('add b', { 'b.txt': 'x\n' });
  world.commit({ 'a.txt': 'a\n' });
  world.script.on('check', '', shell('mv b.txt c.txt'), answer('Renamed it.'));
  expect(await world.act('merge', id)).toMatchObject({ status: ending, check: { state: 'passed' } });
  expect(await world.said(id, 'notice')).toMatch(/The repair \(turn 2\)[^]*rename to c\.txt/);
  expect(world.git('ls-files')).toBe(files);
});

test('only the tree that passed lands', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await world.set('check_command', 'echo changed > a.txt');
  expect((await world.act('merge', id)).status).toBe('Review');
  expect(await world.said(id, 'error')).toMatch(/changed while the check ran[^]*- a\.txt/);

  await world.set('check_command', 'echo report > coverage.txt');
  await world.act('merge', id);
  expect([world.git('ls-files'), world.read('a.txt')]).toEqual(['README.md\na.txt', 'changed\n']);
});

test('a check shows its output live, can be stopped, and has a time limit', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await expect(world.request('session.check', { id })).rejects.toThrow('Set check_command');
  await world.set('check_command', "printf '\\033[32mhalfway\\033[0m\\n'; sleep 600");
  await world.request('session.merge', { id });
  await until(async () => (await world.request('session.check_output', { id })).text === 'halfway\n');
  expect(await world.act('stop', id)).toMatchObject({ status: 'Review', check: { state: 'stopped' } });

  await world.set('command_timeout', 1);
  expect((await world.act('check', id)).check.state).toBe('failed');
  expect(await world.said(id, 'error')).toContain('was ended after 1 s');

  world.script.turn('more', write('b.txt', 'b\n'), answer('Done.'));
  expect((await world.act('reply', id, { prompt: 'more' })).check.stale).toBe(true);
});
