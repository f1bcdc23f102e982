// A turn of the real Claude, as clients see and steer it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, gate, shell, write } from '../../support/script.ts';
import { createWorld, until, writeFiles } from '../../support/world.ts';
import { approvalOf, hook, lastRequest, spoken, start, tool, toolsOf } from '../support.ts';

test('prose shows as it is written, and is kept whole, once and in order, without the response object', async () => {
  const world = await createWorld();
  const midSentence = gate();
  const first = { ...shell('true'), thought: 'Where to begin?', prose: ['I will look', midSentence, ' around first.'] };
  world.script.turn('work', first, { text: 'All done.\n{"answer":"Looked."}' });
  const { id } = await start(world, 'work');
  const growing = await until(async () => (await world.transcript(id)).find(({ kind }) => kind === 'message'));
  expect(growing).toMatchObject({ text: 'I will look', open: true, turn: 1 });
  midSentence.open();
  await world.settled(id);
  expect(await spoken(world, id)).toEqual([
    ...['prompt: work', 'thought: Where to begin?', 'message: I will look around first.'],
    ...['tool: Running true', 'message: All done.', 'answer: Looked.'],
  ]);
  expect((await world.transcript(id)).filter(({ open }) => open)).toEqual([]);
  expect(world.script.requests()[0].prompt).toBe('work');
});

test('a tool call is one entry with its state, output, exit code and diff, and none outlives a stop', async () => {
  const world = await createWorld();
  world.script.turn(
    'work',
    shell(String.raw`printf '\033[31mred\033[0m\n10%%\r100%%\n'`),
    shell('echo oops; exit 3'),
    tool('Read', { file_path: 'README.md' }),
    tool('Edit', { file_path: 'README.md', old_string: 'Shop', new_string: 'Store' }),
    write('new.txt', 'one\ntwo\n'),
    shell('seq 400000'),
    shell('git commit -m no'),
    shell('touch started; sleep 600'),
  );
  const { id, worktree } = await start(world, 'work');
  await until(() => existsSync(join(worktree, 'started')));
  expect((await toolsOf(world, id)).at(-1).tool.state).toBe('running');
  await world.act('stop', id);
  const entries = await toolsOf(world, id);
  const calls = entries.map((entry) => entry.tool);
  expect(calls).toMatchObject([
    { kind: 'execute', name: 'Run', state: 'done', output: 'red\n100%', ms: expect.any(Number) },
    { state: 'failed', subject: 'echo oops; exit 3', exit_code: 3, output: 'oops' },
    { kind: 'read', state: 'done', path: 'README.md', subject: 'README.md' },
    { kind: 'edit', diff: '--- a/README.md\n+++ b/README.md\n@@ -1,1 +1,1 @@\n-# Shop\n+# Store', line: 1 },
    { name: 'Write', path: 'new.txt', added: 2, removed: 0, diff: expect.stringContaining('+one\n+two') },
    { state: 'done', cut: true, output: expect.stringMatching(/^1\n2\n[^]*\n\[cut: \d+ characters\]\n[^]*\n400000$/) },
    { state: 'denied' },
    { state: 'failed' },
  ]);
  expect(calls.flatMap((call) => call.exit_code ?? [])).toEqual([3]);
  expect(calls[5].output.length).toBeLessThan(4100);
  const { output } = await world.request('session.output', { id, entry: entries[5].id });
  expect(output).toMatch(/\n50000\n[^]*\[cut: \d+ characters\][^]*\n350000\n/);
});

test('todos and the fill of the context show, and todos go on in a new process', async () => {
  const world = await createWorld();
  const create = (subject) => tool('TaskCreate', { subject, description: subject });
  const held = gate({ ...answer('Begun.'), usage: { input_tokens: 5000, cache_read_input_tokens: 2000 } });
  world.script.turn(
    'begin',
    create('Write it'),
    create('Test it'),
    tool('TaskUpdate', { taskId: '1', status: 'in_progress' }),
    held,
  );
  const { id } = await start(world, 'begin');
  const working = await world.waitFor(id, ({ todos, context }) => context && todos[0]?.state === 'in_progress');
  expect(working.context).toEqual({ used: 120, size: 400_000 });
  held.open();
  expect((await world.settled(id)).context).toEqual({ used: 7020, size: 400_000 });

  await world.stopHost();
  world.script.turn('go on', tool('TaskUpdate', { taskId: '1', status: 'completed' }), answer('Half done.'));
  expect((await world.act('reply', id, { prompt: 'go on' })).todos).toEqual([
    { text: 'Write it', state: 'completed' },
    { text: 'Test it', state: 'pending' },
  ]);
  expect(await toolsOf(world, id)).toEqual([]);
});

test('a steer reaches the model once, in the running turn, and a late one gets its own answer', async () => {
  const world = await createWorld();
  world.script.turn(
    'work',
    shell('touch started; until test -e go; do sleep 0.05; done; rm started go'),
    answer('Worked.'),
  );
  world.script.turn('key it', answer('Keyed.'));
  const { id, worktree } = await start(world, 'work');
  await until(() => existsSync(join(worktree, 'started')));
  const { queued } = await world.request('session.steer', { id, prompt: 'key it by account' });
  expect(queued).toMatchObject([{ prompt: 'key it by account', steering: true }]);
  await expect(world.request('session.unqueue', { id, operation: queued[0].operation })).rejects.toThrow('no longer');
  writeFiles(worktree, { go: '' });
  expect(await world.settled(id)).toMatchObject({ turns: 1, queued: [], status: 'Review' });
  expect(lastRequest(world).history.match(/key it by account/g)).toHaveLength(1);
  expect(await world.transcript(id)).toContainEqual(
    expect.objectContaining({ text: 'key it by account', steered: true }),
  );

  const last = gate(answer('First answer.'));
  world.script.turn('second', last);
  world.script.turn('too late', answer('Second answer.'));
  await world.request('session.steer', { id, prompt: 'second' });
  await last.reached;
  await world.request('session.steer', { id, prompt: 'too late' });
  last.open();
  await world.settled(id);
  expect((await spoken(world, id)).slice(-4)).toEqual([
    ...['prompt: second', 'answer: First answer.', 'prompt: too late', 'answer: Second answer.'],
  ]);
  expect(lastRequest(world).history.match(/too late/g)).toHaveLength(1);

  const never = gate();
  world.script.turn('third', never);
  await world.request('session.reply', { id, prompt: 'third' });
  await never.reached;
  await world.request('session.steer', { id, prompt: 'a steer' });
  await world.request('session.reply', { id, prompt: 'a reply' });
  expect((await world.act('stop', id)).returned).toBe(2);
  expect((await world.request('session.take_returned', { id })).map(({ prompt }) => prompt)).toEqual([
    'a steer',
    'a reply',
  ]);
  expect(await world.request('session.take_returned', { id })).toEqual([]);
});

test('"always" lasts for the session and covers one command; a refusal carries its reason', async () => {
  const world = await createWorld();
  const [same, other] = [shell('node -e 1'), shell('node -e 2')];
  world.script.turn('work', same, same, other, write('README.md', '# Store\n'), write('b.txt', 'b\n'), answer('Done.'));
  const { id, worktree } = await start(world, 'work', { permissions: 'ask' });
  const first = await approvalOf(world, id, 'node -e 1');
  expect(first).toMatchObject({ detail: 'node -e 1', format: 'command', always: 'this command' });
  await world.request('session.approve', { id, approval: first.id, allow: true, always: true });
  const second = await approvalOf(world, id, 'node -e 2');
  await world.request('session.approve', { id, approval: second.id, allow: false, reason: 'two is too many' });
  const edit = await approvalOf(world, id, '-# Shop\n+# Store');
  expect(edit).toMatchObject({ format: 'diff', always: 'edits in the worktree' });
  await world.request('session.approve', { id, approval: edit.id, allow: true, always: true });
  await world.settled(id);
  expect(lastRequest(world).toolResults[2]).toContain('two is too many');
  expect((await toolsOf(world, id)).map((entry) => entry.tool.state)).toEqual([
    'done',
    'done',
    'denied',
    'done',
    'done',
  ]);

  await world.stopHost();
  world.script.turn('again', same, answer('Done.'));
  await world.act('reply', id, { prompt: 'again' });
  expect((await toolsOf(world, id)).at(-1).tool.state).toBe('done');
  const settings = [worktree, world.repo, world.home].flatMap((folder) =>
    ['settings.json', 'settings.local.json'].map((name) => join(folder, '.claude', name)),
  );
  expect(settings.filter((path) => existsSync(path))).toEqual([]);
});

test("an approval goes when the user's hook decides first", async () => {
  const world = await createWorld();
  const allow = { hookSpecificOutput: { hookEventName: 'PermissionRequest', decision: { behavior: 'allow' } } };
  const decide = `until test -e ${world.dir}/decide; do sleep 0.05; done; echo '${JSON.stringify(allow)}'`;
  writeFiles(world.home, { '.claude/settings.json': JSON.stringify({ hooks: { PermissionRequest: hook(decide) } }) });
  const after = gate();
  world.script.turn('work', shell('touch made.txt'), after);
  const { id } = await start(world, 'work', { permissions: 'ask' });
  await approvalOf(world, id, 'made.txt');
  writeFiles(world.dir, { decide: '' });
  await after.reached;
  await world.waitFor(id, ({ approval }) => !approval);
  after.open();
  expect(await world.settled(id)).toMatchObject({ ahead: 1 });
  expect((await toolsOf(world, id))[0].tool.state).toBe('done');
});

test("a response in the wrong form gets one repair prompt, which is no turn and not the user's", async () => {
  const world = await createWorld();
  world.script.turn('fenced', { text: '```json\n{"answer":"In a fence."}\n```' });
  world.script.on('repair', '', answer('Repaired.'));
  const { id, turns } = await world.run('fenced');
  expect([turns, await spoken(world, id)]).toEqual([1, ['prompt: fenced', 'answer: Repaired.']]);
  expect(world.script.requests('repair')[0].history).toContain('In a fence.');

  world.script.turn('plain', { text: 'Just words.' });
  world.script.on('repair', '', { text: 'More words.' });
  await world.act('reply', id, { prompt: 'plain' });
  expect(world.script.requests('repair')).toHaveLength(2);
  expect(await world.said(id, 'error')).toMatch(/response protocol[^]*Just words\./);
});

test('a plan changes nothing, can be sent back, and is carried out as the user edited it', async () => {
  const world = await createWorld();
  world.script.turn('add limits', write('early.txt', 'x\n'), shell('touch sooner.txt'), answer('1. Guess'));
  world.script.turn('be precise', answer('1. Write limit.txt'));
  world.script.turn('2. Keep it short', write('limit.txt', '5\n'), answer('Carried out.'));
  const { id, worktree, plan, actions } = await world.run('add limits', { permissions: 'plan' });
  expect(world.gitIn(worktree, 'ls-files', '--cached', '--others')).toBe('README.md');
  expect((await world.transcript(id))[plan.entry - 1]).toMatchObject({ kind: 'plan', text: '1. Guess' });
  expect(actions).toContain('plan');
  expect(await world.act('reply', id, { prompt: 'be precise' })).toMatchObject({ permissions: 'plan' });
  expect(await world.said(id, 'plan')).toBe('1. Guess\n1. Write limit.txt');

  await expect(world.request('session.approve_plan', { id, text: ' ' })).rejects.toThrow('plan is empty');
  const done = await world.act('approve_plan', id, { text: '1. Write limit.txt\n2. Keep it short' });
  expect([done.permissions, done.plan, done.added]).toEqual(['auto', undefined, 1]);
  await expect(world.request('session.approve_plan', { id })).rejects.toThrow('No plan is waiting');
});
