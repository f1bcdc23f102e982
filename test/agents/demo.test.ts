import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fenced } from '../../src/domain/text.ts';
import { renderTemplate } from '../../src/protocol/template.ts';
import { createWorld, writeFiles } from '../support/world.ts';
import { createHarness, nodeAgent } from './harness.ts';
import { approvalOf, spoken, toolsOf } from './support.ts';

const demo = { ...nodeAgent('scripts/demo-agent.mjs'), env: { AGENTTY_DEMO_PACE: '0' } };
const createDemo = () => createHarness('demo/scripted', { config: { agents: { demo } } });

test('the demo shows each part of a turn, and says that it is scripted', async () => {
  const world = await createWorld({ clis: [], config: { agents: { demo } } });
  const { id, worktree, questions } = await world.run('add a greeting', { permissions: 'ask' });
  expect([questions.length, await world.said(id, 'answer')]).toEqual([2, expect.stringContaining('Scripted')]);

  await world.request('session.answer', { id, answers: ['French', ''] });
  for (const text of ['+const expected', 'node greeting.test.js']) {
    const { id: approval } = await approvalOf(world, id, text);
    if (text.startsWith('node')) await world.request('session.steer', { id, prompt: 'make it louder' });
    await world.request('session.approve', { id, approval, allow: true, always: true });
  }
  const { todos, context, turns } = await world.settled(id);
  expect([todos.length, context.size, turns]).toEqual([3, 200_000, 2]);
  expect(world.read('greeting.js', worktree) + world.read('NOTES.md', worktree)).toMatch(/Bonjour, world![^]*louder/);
  const calls = await toolsOf(world, id);
  expect(calls.find(({ parent }) => parent)).toMatchObject({
    parent: calls.find(({ tool }) => tool.kind === 'agent').id,
  });
  expect(calls.filter(({ tool }) => tool.kind === 'execute').map(({ tool }) => tool)).toMatchObject([
    { state: 'failed', exit_code: 1, output: expect.stringMatching(/^greeting\.js:1: expected/) },
    ...[1, 2].map(() => ({ state: 'done', output: 'ok it greets' })),
  ]);
  expect((await spoken(world, id)).join('\n')).toMatch(/thought: A greeting[^]*message: The test is right/);

  await world.act('configure', id, { permissions: 'plan' });
  await world.act('reply', id, { prompt: 'think again' });
  await world.act('approve_plan', id, { text: (await world.said(id, 'plan')).replace('French', 'Spanish') });
  expect(world.read('greeting.js', worktree)).toContain('Hola');
  for (const prompt of ['in English', '/compact', 'ramble']) await world.act('reply', id, { prompt });
  expect(world.read('greeting.js', worktree)).toContain('Hello');
  expect((await spoken(world, id)).slice(-5).join('\n')).toMatch(/compaction: [^]*answer: [^]*asked for it again/);
  expect(await world.said(id, 'error')).toBe('');
});

test('the demo agent answers the bundled tasks', async () => {
  const { world, cwd, caller, oneShot } = await createDemo();
  const diff = fenced('--- /dev/null\n+++ b/greeting.js\n+hi', 'diff');
  const values = { prompt: fenced('add a greeting'), diff, subjects: '- Start', onto: 'main', files: '- a.txt' };
  const task = async (name, options) => {
    const template = readFileSync(new URL(`../../templates/tasks/${name}.md`, import.meta.url), 'utf8');
    return (await oneShot(renderTemplate(name, template, values, caller), options)).response.answer;
  };
  expect(await task('title')).toBe('Add a greeting');
  expect(await task('commit')).toMatch(/^Add a greeting\n\n.*scripted/);
  expect(await task('review')).toMatch(/^- greeting\.js:1: /m);
  writeFiles(cwd, { 'a.txt': '<<<<<<< HEAD\nours\n||||||| base\nold\n=======\ntheirs\n>>>>>>> work\n' });
  await task('conflict', { permissions: 'auto' });
  expect(world.read('a.txt', cwd)).toBe('ours\ntheirs\n');
});
