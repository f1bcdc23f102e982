import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { FORGOTTEN, instructionsToSend } from '../../src/agents/turn/delivery.ts';
import { UserError } from '../../src/domain/errors.ts';
import { LIMITS } from '../../src/domain/limits.ts';
import { renderInstructions, renderPreamble } from '../../src/protocol/preamble.ts';
import { renderTemplate } from '../../src/protocol/template.ts';

const plain = { config: {} };

function overriding(name, contents) {
  const templates = mkdtempSync(join(tmpdir(), 'agentty-templates-'));
  onTestFinished(() => rmSync(templates, { recursive: true }));
  mkdirSync(join(templates, name, '..'));
  writeFileSync(join(templates, `${name}.md`), contents);
  return { config: { templates } };
}

test('a value is never expanded again', () => {
  expect(renderTemplate('t', '{{a}} {{ b }}\n', { a: '{{b}} $& $1', b: '{{a}}' }, plain)).toBe('{{b}} $& $1 {{a}}');
});

test('an override replaces its own template alone, in any encoding that an editor saves', () => {
  const caller = overriding('tasks/title', Buffer.from('\ufeffTítulo\r\n{{prompt}}', 'utf16le'));
  expect(renderTemplate('tasks/title', 'bundled', { prompt: 'p' }, caller)).toBe('Título\np');
  expect(renderTemplate('tasks/commit', 'bundled', {}, caller)).toBe('bundled');
});

test('an unknown placeholder names the file and what it may use', () => {
  const render = () => renderTemplate('tasks/title', '', { prompt: 'p' }, overriding('tasks/title', '{{toString}}'));
  expect(render).toThrow(UserError);
  expect(render).toThrow(/title\.md uses \{\{toString\}\}.*may use \{\{prompt\}\}/);
});

test('a context is sent only what it lacks', () => {
  const instructions = renderInstructions('turn', {}, plain);
  const preamble = (backend, conversation, { marker, text } = instructions) =>
    renderPreamble({ text }, { instructions: instructionsToSend(backend, conversation, marker), missing: [] }, plain);
  const [full, reminder] = [
    /"properties"[^]*\n---\n# Request\n\n$/,
    /^The rules given earlier[^]*\n---\n# Request\n\n$/,
  ];
  const held = { bootstrap: instructions.marker, system: instructions.marker };
  const changed = renderInstructions('turn', {}, overriding('protocol/turn', 'Answer in verse.'));
  expect(preamble({}, undefined)).toMatch(full);
  expect(preamble({}, held)).toMatch(reminder);
  expect(preamble({}, held, changed)).toContain('Answer in verse.');
  expect(preamble({}, { ...held, bootstrap: FORGOTTEN })).toMatch(full);

  const fixed = { systemChannel: 'context' };
  expect([undefined, held, { ...held, bootstrap: FORGOTTEN }].map((each) => preamble(fixed, each))).toEqual([
    '',
    '',
    '',
  ]);
  expect(preamble(fixed, held, changed)).toContain('Answer in verse.');
  expect(preamble({ systemChannel: 'launch' }, held, changed)).toBe('');
});

test('a replay is bounded, and keeps the task and the newest turns', () => {
  const missing = Array.from({ length: 400 }, (_, index) => ({
    kind: index % 2 ? 'answer' : 'prompt',
    text: `entry ${index}.${'x'.repeat(index === 399 ? 1e6 : 2000)}`,
  }));
  const preamble = renderPreamble({ text: '', marker: 'm' }, { missing }, plain);
  expect(preamble.length).toBeLessThan(LIMITS.replayCharacters + 1000);
  expect(preamble).toMatch(/entry 0\.[^]*\[\d+ left out\][^]*entry 398\.[^]*entry 399\./);
  expect(preamble).not.toContain('entry 1.');
});
