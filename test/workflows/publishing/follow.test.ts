import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { FORGE_KINDS } from '../../support/forge/index.ts';
import { answer, gate, write } from '../../support/script.ts';
import { until, writeFiles } from '../../support/world.ts';
import { listen, publishedOn } from './published.ts';

const savedRefs = async (world) =>
  (await world.request('recovery.list', { project: world.repo })).map(({ ref }) => ref);

describe.each(FORGE_KINDS)('following a request on %s', (kind) => {
  test('shows its CI result, and a merge makes the session Done', async () => {
    const { world, forge, request, worktree, poll } = await publishedOn(kind);
    request.ci = 'failed';
    expect(await poll()).toMatchObject({ status: 'Review', published: { request: { state: 'open', ci: 'failed' } } });
    forge.merge(request);
    expect(await poll()).toMatchObject({ status: 'Done', published: { request: { state: 'merged' } } });
    expect(existsSync(worktree)).toBe(false);
    expect(await savedRefs(world)).toEqual([]);
  });

  test('work after the merged commit is kept and mentioned', async () => {
    const { world, forge, request, worktree, turn, poll, notices } = await publishedOn(kind);
    forge.merge(request);
    await turn('later.txt');
    writeFiles(worktree, { 'by-hand.txt': 'mine\n' });
    expect((await poll()).status).toBe('Done');
    const [ref] = await savedRefs(world);
    expect(world.git('ls-tree', '--name-only', ref)).toMatch(/by-hand\.txt[^]*later\.txt/);
    expect(await notices()).toContain(`Later work that was not merged is saved at ${ref}`);
  });

  test('closing cancels the session and keeps its work', async () => {
    const { world, forge, request, poll } = await publishedOn(kind);
    forge.end(request, 'closed');
    expect((await poll()).status).toBe('Canceled');
    expect(world.git('show', `${(await savedRefs(world))[0]}:hello.txt`)).toBe('hi');
  });

  test('sends only the chosen review comments, as they were when shown', async () => {
    const { world, forge, id, request, poll } = await publishedOn(kind);
    const add = (line, text, rest) => forge.addThread(request, { path: 'hello.txt', line, comments: [text], ...rest });
    add(1, 'Not chosen');
    add(1, 'Settled', { resolved: true });
    add(1, 'Outside', { path: '../outside.txt' });
    const chosen = add(2, 'Say ``` {{threads}} louder');
    await poll();
    const threads = await world.request('session.threads', { id });
    expect(threads).toMatchObject([{ line: 1 }, { id: chosen, path: 'hello.txt', line: 2 }]);
    expect((await world.get(id)).turns).toBe(1);

    request.threads.at(-1).comments = ['Edited since'];
    await expect(world.request('session.send_threads', { id, threads: ['unseen'] })).rejects.toThrow('again');
    await world.act('send_threads', id, { threads: [chosen] });
    const { text } = world.script.requests().at(-1);
    expect(text).toContain('hello.txt:2');
    expect(text).toContain('````\nSay ``` {{threads}} louder\n````');
    expect(text).not.toMatch(/Not chosen|Settled|Edited since/);
  });
});

test('a request that ends during a turn does not interrupt it', async () => {
  const { world, forge, id, request, poll } = await publishedOn('github');
  const hold = gate(write('later.txt', 'later\n'));
  world.script.turn('go on', hold, answer('Done.'));
  await world.request('session.reply', { id, prompt: 'go on' });
  await hold.reached;
  forge.merge(request);
  await world.request('project.refresh', { project: world.repo });
  expect((await world.get(id)).status).toBe('InProgress');
  hold.open();
  await world.settled(id);
  expect((await poll()).status).toBe('Done');
  expect(world.git('show', `${(await savedRefs(world))[0]}:later.txt`)).toBe('later');
});

test('a failing forge gives one message, changes no status, and is left alone for a while', async () => {
  const { world, forge, request, poll } = await publishedOn('github');
  const editor = await listen(world);
  forge.merge(request);
  for (const fault of ['logged-out', 'rate-limited', 'offline']) {
    forge.fault = fault;
    expect(await poll()).toMatchObject({ status: 'Review', published: { request: { state: 'open' } } });
  }
  expect((await editor.texts()).slice(1)).toEqual([expect.stringContaining('gh auth login')]);

  // Opening a project polls it, as the timer does; the fetch shows that it has.
  const calls = forge.calls.length;
  const newest = forge.pushAsColleague('main', { 'news.txt': 'news\n' });
  await editor.request('project.open', { project: world.repo });
  await until(() => world.git('rev-parse', 'origin/main') === newest);
  forge.fault = undefined;
  expect((await poll()).status).toBe('Done');
  expect(forge.calls).toHaveLength(calls + 1);
});

test('a request that has vanished does not hide the others', async () => {
  const { world, forge, id, poll } = await publishedOn('github');
  const others = [];
  for (const name of ['second', 'third']) {
    others.push((await world.run(`write ${name} text`)).id);
    await world.act('publish', others.at(-1));
  }
  forge.requests.splice(1, 1);
  for (const request of forge.requests) forge.end(request, 'closed');
  await poll();
  const statuses = await Promise.all([id, ...others].map(async (each) => (await world.settled(each)).status));
  expect(statuses).toEqual(['Canceled', 'Review', 'Canceled']);
  await poll();
  expect((await world.said(others[0], 'notice')).match(/cannot be followed/g)).toHaveLength(1);
});

test('publishing again after the request has ended says so', async () => {
  const { forge, request, publish, notices } = await publishedOn('github');
  forge.end(request, 'closed');
  await publish();
  expect(await notices()).toContain('Request #1 is already closed');
  expect(forge.requests).toHaveLength(1);
});
