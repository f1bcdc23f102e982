import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { answer, gate, shell, write } from '../../support/script.ts';
import { createWorld, puppetWorld, writeFiles } from '../../support/world.ts';

const recover = async (world, which) => world.settled((await world.request('session.recover', which)).id);
const diffPaths = async (world, params) => (await world.request('session.diff', params)).files.map(({ path }) => path);

test.each(['cancel', 'delete'])(
  'after %s one call brings back commits, loose and ignored files, and the transcript',
  async (action) => {
    const world = await puppetWorld({ files: { '.gitignore': '*.log\n' } });
    const old = await world.edit('add a', { 'a.txt': 'a\n' });
    writeFiles(old.worktree, { 'a.txt': 'edited\n', 'loose.txt': 'loose\n', 'notes.log': 'ignored\n' });
    await world.request(`session.${action}`, { id: old.id });

    const back = await recover(world, { id: old.id });
    expect([existsSync(old.worktree), world.git('branch', '--list', old.branch)]).toEqual([false, '']);
    expect(back).toMatchObject({ status: 'Review', title: 'add a', ahead: 1 });
    expect(world.gitIn(back.worktree, 'status', '--porcelain', '--ignored')).toBe(
      ' M a.txt\n?? loose.txt\n!! notes.log',
    );
    await world.act('reply', back.id, { prompt: 'go on' });
    expect(world.script.requests().at(-1).history).toContain('add a');
    expect(await world.request('session.list')).toHaveLength(action === 'cancel' ? 2 : 1);
  },
);

test("a cancelled draft's prompts stay readable", async () => {
  const world = await puppetWorld();
  const { id } = await world.run('a long plan', { draft: true });
  expect(await world.act('cancel', id)).toMatchObject({ status: 'Canceled', queued: [] });
  expect(await world.said(id, 'prompt')).toBe('a long plan');
});

test('saved work goes only when its retention has passed', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  await world.act('cancel', id);
  const afterDays = async (days) => {
    await world.stopHost();
    const database = new Database(join(world.root, 'agentty-nvim.sqlite'));
    const time = Date.now() - days * 86_400_000;
    database.exec(`UPDATE snapshot SET created_at = ${time}; UPDATE session SET updated_at = ${time}`).close();
    await world.request('project.refresh', { project: world.repo });
    return world.request('recovery.list', { project: world.repo });
  };
  expect(await afterDays(29)).toMatchObject([{ session: id, reason: 'cancelled' }]);
  expect(await diffPaths(world, { id })).toEqual(['a.txt']);
  expect([await afterDays(31), world.git('for-each-ref', 'refs/agentty')]).toEqual([[], '']);
  expect(await world.said(id, 'prompt')).toBe('add a');
});

test('a rewind returns the files and the commit, and what it undid can be recovered', async () => {
  const world = await puppetWorld();
  const { id, branch, worktree } = await world.edit('add a', { 'a.txt': 'a\n' });
  const first = world.git('rev-parse', branch);
  world.script.turn('add zebra', write('zebra.txt', 'z\n'), answer('Striped.'));
  await world.act('reply', id, { prompt: 'add zebra' });
  expect(await diffPaths(world, { id, turn: 2 })).toEqual(['zebra.txt']);
  writeFiles(worktree, { 'loose.txt': 'loose\n' });
  await expect(world.request('session.rewind', { id, turn: 3 })).rejects.toThrow('the session has 2 turns');

  expect(await world.act('rewind', id, { turn: 1 })).toMatchObject({ status: 'Review', turns: 1, added: 1 });
  expect([world.git('rev-parse', branch), world.gitIn(worktree, 'status', '--porcelain')]).toEqual([first, '']);
  const undone = (await world.transcript(id)).filter(({ state }) => state === 'undone');
  expect(undone.map(({ kind }) => kind)).toEqual(['prompt', 'tool', 'answer', 'notice']);

  const back = await recover(world, { id });
  expect(await diffPaths(world, { id: back.id })).toEqual(['a.txt', 'loose.txt', 'zebra.txt']);
  expect((await world.transcript(back.id)).find(({ text }) => text === 'Striped.').state).toBeUndefined();
});

test("neither a turn's diff nor the unseen diff holds the base's changes after a rebase", async () => {
  const world = await createWorld();
  const { id } = await world.edit('add a', { 'a.txt': 'a\n' });
  expect(await diffPaths(world, { id, unseen: true, mark_seen: true })).toEqual(['a.txt']);
  world.commit({ 'base.txt': 'base\n' });
  await world.act('rebase', id);
  world.script.turn('add b', write('b.txt', 'b\n'), answer('Done.'));
  await world.act('reply', id, { prompt: 'add b' });
  expect(await diffPaths(world, { id, turn: 2 })).toEqual(['b.txt']);
  expect(await diffPaths(world, { id, unseen: true })).toEqual(['b.txt']);
});

test('keeping one entrant of a race cancels the others, even running ones, recoverably', async () => {
  const world = await createWorld();
  const held = gate();
  const isSlow = ({ model }) => model.includes('sonnet');
  world.script.turn(
    'race',
    (request) => shell(`echo ${isSlow(request) ? 'slow' : 'fast'} > a.txt`),
    (request) => (isSlow(request) ? held(request) : answer('Done.')),
  );
  const race = (models) => world.request('session.race', { project: world.repo, prompt: 'race', models });
  await expect(race(['claude/opus', 'codex/gpt-5.5'])).rejects.toThrow('codex was not found');
  const [fast, slow] = await race(['claude/opus', 'claude/sonnet']);
  await Promise.all([world.settled(fast.id), held.reached]);
  expect((await world.request('session.diff', { id: fast.id, against: slow.id })).patch).toContain('-slow\n+fast\n');

  await world.act('keep', fast.id);
  expect((await world.settled(slow.id)).status).toBe('Canceled');
  expect(await world.request('session.list')).toHaveLength(2);
  expect(world.read('a.txt', (await recover(world, { id: slow.id })).worktree)).toBe('slow\n');
});

test('line comments follow their code, survive a restart, and go as one turn', async () => {
  const world = await puppetWorld();
  const { id, worktree } = await world.edit('add a', { 'a.txt': 'one\ntwo\nthree\n' });
  const comment = { id, path: 'a.txt', line: 2, end_line: 3, text: 'Why {{these}}?' };
  await expect(world.request('comment.add', { ...comment, path: '../x' })).rejects.toThrow('relative to the worktree');
  await world.request('comment.add', comment);
  writeFiles(worktree, { 'a.txt': 'zero\none\ntwo\nthree\n' });
  await world.stopHost();

  await world.request('comment.send', { id });
  expect((await world.settled(id)).comments).toBe(0);
  expect(world.script.requests().at(-1).text).toContain('### a.txt:3-4\n\n```\ntwo\nthree\n```\n\nWhy {{these}}?');
});
