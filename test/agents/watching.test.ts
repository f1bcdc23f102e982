// A turn of each real CLI, as clients see and steer it. Claude's is in claude/watching.test.ts.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answer, gate, shell, write } from '../support/script.ts';
import { until, writeFiles } from '../support/world.ts';
import { lastRequest, spoken, start, tool, toolsOf, worldOf } from './support.ts';

const TODOS = [
  { text: 'Write it', state: 'completed' },
  { text: 'Test it', state: 'in_progress' },
];
const SET_TODOS = {
  codex: tool('update_plan', { plan: TODOS.map(({ text, state }) => ({ step: text, status: state })) }),
  opencode: tool('todowrite', {
    todos: TODOS.map(({ text, state }) => ({ content: text, status: state, priority: 'high' })),
  }),
};
/** Gemini sends no exit code, and calls a command that failed complete. */
const FAILED = { gemini: { state: 'done' } };
const STEERABLE = ['codex', 'qwen'];
const WAIT_FOR_GO = 'touch started; until test -e go; do sleep 0.05; done; rm started go';

test.each(['codex', 'gemini', 'opencode', 'qwen'])('%s streams, is steered, repairs and stops', async (backend) => {
  const world = await worldOf(backend);
  const midSentence = gate();
  const first = { ...shell('true'), thought: 'Where to begin?', prose: ['I will look', midSentence, ' around first.'] };
  world.script.turn('look', first, { text: 'All done.\n{"answer":"Looked."}' });
  const { id, worktree } = await start(world, 'look');
  const growing = await until(async () => (await world.transcript(id)).find(({ kind }) => kind === 'message'));
  expect(growing).toMatchObject({ text: 'I will look', open: true, turn: 1 });
  midSentence.open();
  await world.settled(id);
  expect(await spoken(world, id)).toEqual([
    ...['prompt: look', expect.stringMatching(/^thought: .*Where to begin/), 'message: I will look around first.'],
    ...['tool: Running true', 'message: All done.', 'answer: Looked.'],
  ]);
  expect(world.script.requests()[0]).toMatchObject({ prompt: 'look', history: expect.stringContaining('to respond') });

  const work = [shell(String.raw`printf '\033[31mred\033[0m\n'`), shell('echo oops; exit 3'), write('a.txt', 'a\nb\n')];
  world.script.turn('work', ...work, ...[SET_TODOS[backend] ?? []].flat(), { ...answer('Worked.'), inputTokens: 7000 });
  const { context, todos } = await world.reply(id, 'work');
  const [, printed, failed, written] = (await toolsOf(world, id)).map((entry) => entry.tool);
  expect(printed).toMatchObject({ kind: 'execute', state: 'done', output: 'red' });
  expect(failed).toMatchObject({ subject: 'echo oops; exit 3', output: 'oops' });
  expect({ state: failed.state, exit_code: failed.exit_code }).toEqual(
    FAILED[backend] ?? { state: 'failed', exit_code: 3 },
  );
  expect(written).toMatchObject({ kind: 'edit', state: 'done', path: 'a.txt', added: 2, removed: 0 });
  expect([7000, 7020]).toContain(context.used);
  expect(context.size).toBeGreaterThan(100_000);
  expect(todos).toEqual(SET_TODOS[backend] ? TODOS : []);

  world.script.turn('wait', shell(WAIT_FOR_GO), answer('Waited.'));
  world.script.turn('key it', answer('Keyed.'));
  await world.request('session.reply', { id, prompt: 'wait' });
  await until(() => existsSync(join(worktree, 'started')));
  await world.request('session.steer', { id, prompt: 'key it by account' });
  writeFiles(worktree, { go: '' });
  const { turns } = await world.settled(id);
  const steerable = STEERABLE.includes(backend);
  const steered = (await world.transcript(id)).filter(({ text }) => text === 'key it by account');
  expect([turns, steered.map((entry) => entry.steered)]).toEqual(steerable ? [3, [true]] : [4, [undefined]]);
  expect(lastRequest(world).history.match(/key it by account/g)).toHaveLength(1);
  expect((await world.said(id, 'notice')).includes('cannot be steered')).toBe(!steerable);

  const last = gate(answer('First answer.'));
  world.script.turn('second', last);
  world.script.turn('too late', answer('Second answer.'));
  await world.request('session.reply', { id, prompt: 'second' });
  await last.reached;
  await world.request('session.steer', { id, prompt: 'too late' });
  last.open();
  const before = await world.settled(id);
  // Codex may give up the request that is under way, which then has no answer.
  const overtaken = lastRequest(world).history.includes('First answer.') ? ['answer: First answer.'] : [];
  const ending = ['prompt: second', ...overtaken, 'prompt: too late', 'answer: Second answer.'];
  expect((await spoken(world, id)).slice(-ending.length)).toEqual(ending);
  expect(lastRequest(world).history.match(/too late/g)).toHaveLength(1);

  // An agent that cannot be given a schema, and is not one of the three, is forgiven its fence.
  const forgiven = ['opencode', 'qwen'].includes(backend);
  world.script.turn('fenced', { text: '```json\n{"answer":"In a fence."}\n```' });
  world.script.on('repair', '', answer('Repaired.'));
  expect((await world.reply(id, 'fenced')).turns).toBe(before.turns + 1);
  expect((await spoken(world, id)).slice(-2)).toEqual([
    ...['prompt: fenced', forgiven ? 'answer: In a fence.' : 'answer: Repaired.'],
  ]);
  expect(world.script.requests('repair')).toHaveLength(forgiven ? 0 : 1);

  world.script.turn('hang', shell('touch started; sleep 600'));
  await world.request('session.reply', { id, prompt: 'hang' });
  await until(() => existsSync(join(worktree, 'started')));
  await expect.poll(async () => (await toolsOf(world, id)).at(-1).tool).toMatchObject({ state: 'running' });
  await world.request('session.reply', { id, prompt: 'a reply' });
  expect((await world.act('stop', id)).returned).toBe(1);
  const { state, exit_code } = (await toolsOf(world, id)).at(-1).tool;
  expect([state, exit_code, await world.said(id, 'error')]).toEqual(['failed', undefined, '']);
});

// Gemini itself takes minutes over so much.
test.each(['claude', 'codex'])("100 MB from a command of %s's cost little memory and storage", async (backend) => {
  const world = await worldOf(backend);
  world.script.turn('flood', shell("echo first; yes 'a line of output' | head -c 100000000"), answer('Done.'));
  const { id } = await world.run('flood');
  const [{ id: entry, tool: call }] = await toolsOf(world, id);
  const { output } = await world.request('session.output', { id, entry });
  const { pid } = await world.request('host.info');
  const peak = Number(/VmHWM:\s+(\d+)/.exec(world.read(`${pid}/status`, '/proc'))[1]) / 1024;
  await world.stopHost();
  const stored = readdirSync(world.root).reduce((sum, name) => sum + statSync(join(world.root, name)).size, 0);
  expect(call.output.length).toBeLessThan(5000);
  expect([output.slice(0, 12), /^\[cut: \d+ characters\]$/m.test(output)]).toEqual(['first\na line', true]);
  expect([peak < 250, stored < 4e6, await world.said(id, 'answer')]).toEqual([true, true, 'Done.']);
});
