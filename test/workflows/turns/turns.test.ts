import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, ask, gate, shell, write } from '../../support/script.ts';
import { createWorld, puppetWorld, writeFiles } from '../../support/world.ts';

const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
);

test('a prompt becomes a commit in a worktree, and a merge lands it', async () => {
  const world = await createWorld();
  const summary = { turn: '- Added it', session: '- A greeting' };
  world.script.turn('add a greeting', write('hello.txt', 'hello\n'), answer('Added hello.txt.', { summary }));
  world.script.on('commit', 'hello.txt', answer('Add a greeting\n\nPeople like one.'));

  const session = await world.run('add a greeting');
  expect(session).toMatchObject({
    status: 'Review',
    title: 'Add a greeting',
    base: 'main',
    summary,
    added: 1,
    size: 'XS',
    ahead: 1,
  });
  expect(session.tokens).toEqual({ input: 200, output: 40 });
  expect(session.utility_tokens.input).toBeGreaterThan(0);
  expect((await world.transcript(session.id)).map(({ kind }) => kind)).toEqual(['prompt', 'tool', 'answer', 'notice']);
  expect((await world.request('session.diff', { id: session.id })).patch).toContain(
    '+++ b/hello.txt\n@@ -0,0 +1 @@\n+hello\n',
  );
  expect(existsSync(join(world.repo, 'hello.txt'))).toBe(false);

  expect(await world.act('merge', session.id)).toMatchObject({ status: 'Done', has_worktree: false });
  expect(world.git('log', '--format=%B')).toBe('Add a greeting\n\nPeople like one.\n\nStart');
  expect(world.read('hello.txt')).toBe('hello\n');
  expect(world.git('status', '--porcelain')).toBe('');
  expect(world.git('branch', '--format=%(refname:short)')).toBe('main');
  expect(readdirSync(join(world.root, 'wt'))).toEqual([]);
  expect((await world.request('session.diff', { id: session.id })).patch).toContain('+hello');
});

test('answers go back as one Clarifications reply, and a blank one reads "no answer"', async () => {
  const world = await puppetWorld();
  world.script.turn('limit', ask({ text: 'By what?', options: ['Account', 'Address'] }, { text: 'How many?' }));
  const { id, status, questions } = await world.run('limit requests');
  expect([status, questions.length]).toEqual(['Question', 2]);
  expect(await world.said(id, 'answer')).toBe('By what?\n\nHow many?');
  await expect(world.request('session.answer', { id, answers: ['a', 'b', 'c'] })).rejects.toThrow(
    '3 answers to 2 questions',
  );

  expect(await world.act('answer', id, { answers: ['Account', ' '] })).toMatchObject({
    status: 'Review',
    questions: [],
  });
  expect(world.script.requests().at(-1).text.trim()).toBe(
    'Clarifications:\n1. Q: By what?\n   A: Account\n2. Q: How many?\n   A: no answer',
  );
});

test('skipping the questions sends nothing', async () => {
  const world = await puppetWorld();
  world.script.turn('limit', ask({ text: 'By what?' }));
  const { id } = await world.run('limit requests');
  expect(await world.act('skip_questions', id)).toMatchObject({ status: 'Review', questions: [], turns: 1 });
});

test('prompts sent during a turn wait, run in order, and can be taken back', async () => {
  const world = await puppetWorld();
  const held = gate(answer('One.', { questions: [{ text: 'Overtaken?', options: [] }] }));
  world.script.turn('first', held);
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'first' });
  await held.reached;
  for (const prompt of ['second', 'third', 'fourth']) await world.request('session.reply', { id, prompt });
  const { queued, pending } = await world.get(id);
  expect([queued.map(({ prompt }) => prompt), pending]).toEqual([['second', 'third', 'fourth'], 4]);
  expect(await world.request('session.unqueue', { id, operation: queued[1].operation })).toEqual({
    prompt: 'third',
    images: [],
  });

  held.open();
  expect(await world.settled(id)).toMatchObject({ status: 'Review', turns: 3 });
  expect(await world.said(id, 'prompt')).toBe('first\nsecond\nfourth');
  expect(await world.said(id, 'answer')).toContain('Overtaken?');
});

test('a stop keeps the files and the waiting prompts, and sends none of them', async () => {
  const world = await puppetWorld();
  const held = gate();
  world.script.turn('first', write('half.txt', 'half\n'), held);
  const { id, worktree } = await world.request('session.create', { project: world.repo, prompt: 'first' });
  await held.reached;
  await world.request('session.reply', { id, prompt: 'never sent' });

  expect(await world.act('stop', id)).toMatchObject({ status: 'Review', queued: [], added: 1 });
  expect(world.read('half.txt', worktree)).toBe('half\n');
  expect(await world.transcript(id)).toContainEqual(expect.objectContaining({ text: 'never sent', state: 'unsent' }));
  await world.act('reply', id, { prompt: 'go on' });
  expect(world.script.requests().at(-1).history).not.toContain('never sent');
});

test('a draft stages prompts, and starts from the base as it is then', async () => {
  const world = await createWorld();
  writeFiles(world.dir, { 'a.png': PNG });
  const images = [join(world.dir, 'a.png')];
  const { id, worktree } = await world.run('one [Image #1]', { draft: true, images });
  expect(await world.act('reply', id, { prompt: 'two [Image #1]', images })).toMatchObject({
    status: 'New',
    group: 'drafts',
  });
  expect(existsSync(worktree)).toBe(false);
  world.commit({ 'later.txt': 'later\n' });

  expect(await world.act('start', id)).toMatchObject({ status: 'Review', turns: 1 });
  expect(await world.said(id, 'prompt')).toBe('one [Image #1]\n\ntwo [Image #2]');
  expect(world.script.requests()[0].images).toBe(2);
  expect(world.read('later.txt', worktree)).toBe('later\n');
  expect(readdirSync(join(world.root, 'tmp', id, 'images'))).toEqual([]);
  expect(existsSync(images[0])).toBe(true);
});

test('the fast model names a session that has no commit', async () => {
  const world = await createWorld();
  world.script.on('title', 'why is it slow', answer('"Explain the slow start."'));
  const { id } = await world.run('why is it slow');
  expect((await world.waitFor(id, ({ title }) => title !== 'why is it slow')).title).toBe('Explain the slow start');
  expect(world.script.requests('title')[0].model).toContain('haiku');
});

test('turns past the limit wait, visibly, and go when it is raised', async () => {
  const world = await puppetWorld();
  await world.set('max_running_turns', 1);
  const held = gate();
  world.script.turn('first', held);
  await world.request('session.create', { project: world.repo, prompt: 'first' });
  await held.reached;
  const [second, third] = await world.request('session.race', {
    project: world.repo,
    prompt: 'next',
    models: ['puppet/default', 'puppet/default'],
  });
  expect(await world.get(second.id)).toMatchObject({ waiting: true, activity: 'Waiting: at most 1 turn at once' });
  expect(await world.act('stop', third.id)).toMatchObject({ waiting: false, status: 'Review', has_worktree: false });

  await world.set('max_running_turns', 2);
  expect(await world.settled(second.id)).toMatchObject({ waiting: false, turns: 1 });
});

test("a write in the main checkout is warned of, and the user's own edit there is not", async () => {
  const world = await puppetWorld();
  world.script.turn('quiet', () => (writeFiles(world.repo, { 'mine.txt': 'mine' }), answer('Done.')));
  expect(await world.said((await world.run('quiet')).id, 'notice')).not.toContain('main checkout');

  // Stands in for a backend whose shell is not confined.
  world.script.turn(
    'stray',
    () => (writeFiles(world.repo, { 'stray.txt': 'x' }), shell(`ls ${world.repo}`)),
    answer('Done.'),
  );
  const notices = await world.said((await world.run('stray')).id, 'notice');
  expect(notices).toMatch(/may have written in the main checkout[^]*- stray\.txt/);
  expect(notices).not.toContain('mine.txt');
});

test('a review is read into findings, cached until the next turn, and can be sent back', async () => {
  const world = await puppetWorld();
  const { id } = await world.edit('add code', { 'src/a b.ts': 'let x\n' });
  world.script.on('review', '+let x', answer('Close.\n\n- `src/a b.ts:1:5`: x is unused\n- gone.ts:3: not a file'));
  expect((await world.request('session.review', { id })).status).toBe('AgentReview');
  const { review, status } = await world.settled(id);
  expect([status, review.findings]).toEqual([
    'Review',
    [{ path: 'src/a b.ts', line: 1, column: 5, text: 'x is unused' }],
  ]);
  await world.act('review', id);
  expect(world.script.requests('review')).toHaveLength(1);

  expect((await world.act('send_review', id)).review).toBeUndefined();
  expect(world.script.requests().at(-1).text).toContain('x is unused');
});

test('auto_review reviews each turn that changes files, and a reply overtakes a running review', async () => {
  const world = await puppetWorld();
  await world.set('auto_review', 'true');
  expect((await world.edit('add code', { 'a.ts': 'a\n' })).review.text).toBe('No findings.');

  const held = gate();
  world.script.on('review', '', held);
  world.script.turn('more', write('b.ts', 'b\n'), answer('Done.'));
  const { id } = await world.request('session.create', { project: world.repo, prompt: 'more' });
  await held.reached;
  expect((await world.request('session.reply', { id, prompt: 'just talk' })).status).toBe('InProgress');
  expect(await world.settled(id)).toMatchObject({ status: 'Review', turns: 2 });
});

test('a transcript is paged from either end', async () => {
  const world = await puppetWorld();
  const { id } = await world.run('one');
  await world.act('reply', id, { prompt: 'two' });
  const page = async (params) =>
    (await world.request('session.transcript', { id, ...params })).map((entry) => entry.id);
  expect(await page({ limit: 3 })).toEqual([2, 3, 4]);
  expect(await page({ before: 3, limit: 1 })).toEqual([2]);
  expect(await page({ after: 1, limit: 2 })).toEqual([2, 3]);
  expect(await page({ characters: 1 })).toEqual([4]);
  expect(await page({ after: 4 })).toEqual([]);
});
