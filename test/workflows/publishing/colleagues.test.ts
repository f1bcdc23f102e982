// Somebody else pushes to the published branch.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, shell } from '../../support/script.ts';
import { until, writeFiles } from '../../support/world.ts';
import { publishedOn } from './published.ts';

const published = () => publishedOn('github', { url: 'file:///no/forge.git' });

test('their work survives a fetch, a turn, a rewind and the next publish', async () => {
  const { world, forge, id, head, turn, poll, publish, notices, followAdvice, onRemote } = await published();
  const files = () => onRemote('ls-tree', '--name-only', 'greeting').split('\n');
  const theirs = forge.pushAsColleague('greeting', { 'theirs.txt': 'theirs\n' });
  await poll();
  await poll();
  expect((await notices()).match(/Somebody else has pushed/g)).toHaveLength(1);
  expect((await turn('bye.txt')).published.push.state).toBe('failed');
  expect(forge.tip('greeting')).toBe(theirs);

  expect(await followAdvice()).toBe(0);
  await publish();
  expect(forge.tip('greeting')).toBe(head());
  await turn('theirs.txt', 'improved');
  expect(onRemote('show', 'greeting:theirs.txt')).toBe('improved');

  await world.act('rewind', id, { turn: 1 });
  await publish();
  expect(files()).toEqual(['README.md', 'bye.txt', 'hello.txt', 'theirs.txt']);
  expect(await followAdvice()).toBe(0);
  await publish();
  expect(files()).toEqual(['README.md', 'hello.txt', 'theirs.txt']);
});

test('advice that conflicts ends in a push once it is resolved', async () => {
  const { world, forge, worktree, turn, publish, followAdvice, onRemote } = await published();
  forge.pushAsColleague('greeting', { 'hello.txt': 'theirs\n' });
  await turn('hello.txt', 'ours');
  expect(await followAdvice()).toBe(1);
  writeFiles(worktree, { 'hello.txt': 'both\n' });
  world.gitIn(worktree, 'add', '.');
  world.gitIn(worktree, '-c', 'core.editor=true', 'cherry-pick', '--continue');
  expect((await publish()).published.push.state).toBe('completed');
  expect(onRemote('show', 'greeting:hello.txt')).toBe('both');
});

test('their merge of main is taken in without a false conflict, and outlives a rebase', async () => {
  const { world, forge, id, turn, publish, followAdvice, onRemote } = await published();
  forge.pushAsColleague('main', { 'news.txt': 'news\n' });
  const theirs = forge.inClone('greeting', (clone) => world.gitIn(clone, 'merge', '--no-edit', 'origin/main'));
  await turn('hello.txt', 'amended');
  expect(await followAdvice()).toBe(0);
  expect((await publish()).published.push.state).toBe('completed');
  expect(onRemote('show', 'greeting:hello.txt', 'greeting:news.txt')).toBe('amendednews');

  await world.request('project.sync', { project: world.repo });
  world.commit({ 'later.txt': 'later\n' });
  expect((await world.act('rebase', id)).published.push.state).toBe('completed');
  expect(onRemote('rev-list', 'greeting')).toContain(theirs);
  expect(onRemote('show', 'greeting:hello.txt', 'greeting:later.txt')).toBe('amendedlater');
});

test('a commit of ours that they amended is not taken for our own', async () => {
  const { world, forge, turn, publish, followAdvice, onRemote } = await published();
  const theirs = forge.inClone('greeting', (clone) => {
    writeFiles(clone, { 'theirs.txt': 'theirs\n' });
    world.gitIn(clone, 'add', '.');
    world.gitIn(clone, 'commit', '--amend', '--no-edit');
  });
  await turn('bye.txt');
  expect(forge.tip('greeting')).toBe(theirs);
  expect(await followAdvice()).toBe(0);
  await publish();
  expect(onRemote('show', 'greeting:bye.txt', 'greeting:theirs.txt')).toBe('bye.txttheirs');
});

test('their change, made again by the agent, is pushed on top of their commit', async () => {
  const { forge, turn, onRemote } = await published();
  const theirs = forge.pushAsColleague('greeting', { 'theirs.txt': 'same' });
  await turn('bye.txt');
  expect((await turn('theirs.txt', 'same')).published.push.state).toBe('completed');
  expect([onRemote('rev-parse', 'greeting^'), onRemote('show', 'greeting:bye.txt')]).toEqual([theirs, 'bye.txt']);
});

test('a file of theirs that is held here is not pushed away', async () => {
  const { world, forge, id, turn, publish, followAdvice, errors, onRemote } = await published();
  const theirs = forge.pushAsColleague('greeting', { '.env': 'KEY=1\n', 'theirs.txt': 'theirs\n' });
  await turn('bye.txt');
  await followAdvice();
  await publish();
  expect([forge.tip('greeting'), await errors()]).toEqual([theirs, expect.stringContaining('is held here: .env')]);
  await world.act('admit', id, { paths: ['.env'] });
  expect(onRemote('show', 'greeting:.env', 'greeting:bye.txt')).toBe('KEY=1\nbye.txt');
});

test("a session that began with a branch's work may go on pushing there, and no second one may", async () => {
  const { world, forge, id, onRemote } = await published();
  const second = await world.run('write b.txt b', { from: 'origin/greeting' });
  expect(await world.act('publish', second.id, { branch: 'greeting' })).not.toHaveProperty('published');
  await world.act('cancel', id);
  const tip = forge.tip('greeting');
  await world.act('publish', second.id, { branch: 'greeting' });
  expect([onRemote('rev-parse', 'greeting^'), onRemote('show', 'greeting:b.txt')]).toEqual([tip, 'b']);
});

test('a push that a crash cut short is finished by the next host', async () => {
  const { world, forge, id, head } = await published();
  writeFiles(forge.remote, { 'hooks/pre-receive': '#!/bin/sh\nrm "$0"; sleep 600\n' });
  await world.request('session.reply', { id, prompt: 'write bye.txt bye' });
  await until(() => !existsSync(join(forge.remote, 'hooks/pre-receive')));
  await world.stopHost({ crash: true });
  await world.waitFor(id, ({ published: { push } }) => push.state === 'completed');
  expect(forge.tip('greeting')).toBe(head());
});

test('a held file is in no pushed commit, even if the agent commits it', async () => {
  const { world, id, onRemote } = await published();
  const commit = 'echo KEY=1 > .env; echo b > b.txt; git add -A; git commit -qm Mine';
  world.script.turn('commit it', shell(commit), answer('Done.'));
  await world.act('reply', id, { prompt: 'commit it' });
  const pushed = onRemote('log', '--format=', '--name-only', 'main..greeting').split('\n');
  expect(pushed.toSorted()).toEqual(['b.txt', 'hello.txt']);
});
