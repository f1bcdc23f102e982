import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fenced } from '../../src/domain/text.ts';
import { renderTemplate } from '../../src/protocol/template.ts';
import { writeFiles } from '../support/world.ts';
import { createHarness, nodeAgent } from './harness.ts';

const createDemo = () =>
  createHarness('demo/scripted', { config: { agents: { demo: nodeAgent('scripts/demo-agent.mjs') } } });

test('the demo agent asks, then edits, and says that it is scripted', async () => {
  const { world, cwd, agents, turn, shown } = await createDemo();
  const { response } = await turn('add a greeting');
  expect(response.answer).toContain('Scripted');
  expect(response.questions).toHaveLength(2);
  expect(shown('progress')).toContain('Reading the request');

  await turn('Clarifications:\n1. Q: Language?\n   A: French\n2. Q: Whom?\n   A: no answer');
  expect(world.read('greeting.js', cwd)).toContain('Bonjour, world!');
  await agents.release('session');
  expect((await turn('make it louder')).response.summary.session).toMatch(/greeting\.js[^]*NOTES\.md/);
  expect(world.read('NOTES.md', cwd)).toContain('make it louder');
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
