// Each backend's reader, given well-formed streams that have been shuffled, cut and had values swapped.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sessionUpdate } from '../../src/agents/acp/messages.ts';
import { Meter } from '../../src/agents/acp/meter.ts';
import { responseIn } from '../../src/agents/acp/response.ts';
import { Updates } from '../../src/agents/acp/updates.ts';
import { claudeMessage } from '../../src/agents/claude/messages.ts';
import { Reporter } from '../../src/agents/claude/reporter.ts';
import { notification } from '../../src/agents/codex/messages.ts';
import { CodexTurn } from '../../src/agents/codex/turn.ts';
import { Narration } from '../../src/agents/turn/narration.ts';
import { plausible } from '../../src/agents/turn/usage.ts';
import { STREAMS } from './stream-samples.ts';

const SEEDED = { seed: 19, numRuns: 300 };
const CWD = '/nowhere/worktree';

const READERS = {
  claude(exchange) {
    const reporter = new Reporter(exchange, CWD, { used: 0, size: 0 });
    const handlers = {
      stream_event: 'onStream',
      assistant: 'onAssistant',
      user: 'onUser',
      system: 'onSystem',
      result: 'onResult',
    };
    return (line) => {
      const message = claudeMessage.safeParse(line).data;
      reporter[handlers[message?.type]]?.(message);
    };
  },
  codex(exchange) {
    const turn = new CodexTurn(undefined, 'main', new Map(), exchange);
    return (line) => {
      const message = notification.safeParse(line).data;
      if (message) turn.add(message);
    };
  },
  acp(exchange) {
    const [updates, meter] = [new Updates(exchange, {}), new Meter(true)];
    return (line) => {
      const { update } = sessionUpdate.safeParse({ sessionId: 's', update: line }).data ?? {};
      if (!update) return;
      meter.read(update, exchange);
      updates.add(update)?.permission();
      responseIn(updates.chunks);
    };
  },
};

function read(backend, lines) {
  const [events, usages] = [[], []];
  const narration = new Narration(CWD, (event) => events.push(event));
  const spent = (usage) => usages.push(plausible(usage));
  const reader = READERS[backend]({ emit: (event) => narration.add(event), spent, reached() {}, todos: [] });
  for (const line of lines) reader(line);
  narration.end();
  const views = (field) => [...new Set(events.flatMap((event) => event[field] ?? []))];
  return { events, usages, calls: views('call'), passages: views('passage') };
}

const AWKWARD = [
  '',
  'a',
  'b',
  'main',
  '__proto__',
  'constructor',
  '\x1b[31m',
  '\x1b]0;x',
  '\0\r\x9b',
  '\ud83d',
  '{"answer":"',
  '\n',
];
const value = fc.oneof(
  { arbitrary: fc.constantFrom(...AWKWARD, -1, 0.5, 1e300, null, [], {}), weight: 4 },
  { arbitrary: fc.jsonValue({ maxDepth: 2 }), weight: 1 },
);
const placesIn = (node) =>
  node && typeof node === 'object' ? Object.keys(node).flatMap((key) => [[node, key], ...placesIn(node[key])]) : [];

function damaged(lines) {
  const order = fc.oneof(fc.constant(lines), fc.subarray(lines), fc.shuffledSubarray([...lines, ...lines]));
  return fc.tuple(order, fc.array(fc.tuple(fc.nat(), value), { maxLength: 25, size: 'max' })).map(([chosen, swaps]) => {
    const copy = JSON.parse(JSON.stringify(chosen));
    const places = placesIn(copy);
    for (const [index, swapped] of places.length > 0 ? swaps : []) {
      const [node, key] = places[index % places.length];
      node[key] = swapped;
    }
    return copy;
  });
}

test.each(Object.keys(STREAMS))("whatever %s's stream holds, what is shown is finished and printable", (backend) => {
  const whole = read(backend, STREAMS[backend]);
  expect(whole.passages.map(({ text }) => text)).toContain('I will look.');
  expect(whole.calls.map((call) => call.brief())).toContainEqual(
    expect.objectContaining({ output: 'oops', exit_code: 3 }),
  );

  const check = (lines) => {
    const { events, usages, calls, passages } = read(backend, lines);
    expect([calls.filter(({ running }) => running), passages.filter(({ open }) => open)]).toEqual([[], []]);
    const briefs = calls.map((call) => call.brief());
    const oneLiners = [
      ...calls.map(({ text }) => text),
      ...briefs.flatMap(({ name, subject, path = '' }) => [name, subject, path]),
      ...events.flatMap(({ type, text, todos = [] }) => (type === 'progress' ? text : todos.map((todo) => todo.text))),
    ];
    const texts = [...passages, ...events]
      .map(({ text }) => text)
      .concat(briefs.flatMap(({ output, diff }) => [output, diff]));
    expect(oneLiners.filter((text) => /[\p{Cc}\p{Cs}]/u.test(text))).toEqual([]);
    expect(texts.filter((text = '') => /(?![\t\n])[\p{Cc}\p{Cs}]/u.test(text))).toEqual([]);
    const fills = events.flatMap(({ type, used, size }) => (type === 'context' ? [used, size] : []));
    const figures = [...usages.flatMap(({ input, output, cost = 0 }) => [input, output, cost]), ...fills];
    expect(figures.filter((figure) => !(figure >= 0 && figure < 2 ** 53))).toEqual([]);
  };
  fc.assert(fc.property(damaged(STREAMS[backend]), check), SEEDED);
});

test('however a message is divided, its prose shows whole and its response object never does', () => {
  const word = fc.constantFrom(
    'Done.',
    ' ',
    '\n',
    '`x`',
    '{x}',
    '"',
    '\\',
    '😀',
    'é',
    '{"port": 80}',
    '\n```sh\nls\n```\n',
  );
  const answer = fc.string({ unit: fc.constantFrom('a', '"', '\\', '}', '{', '\n', '`', '😀', ' ') });
  const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });
  const check = (words, said, fenced, lengths) => {
    const [prose, object] = [words.join(''), JSON.stringify({ answer: said, questions: [] })];
    const message = `${prose}\n${fenced ? `\`\`\`json\n${object}\n\`\`\`` : object}`;
    const lines = [];
    for (let at = 0; at < message.length; at += lines.at(-1).content.text.length) {
      const text = message.slice(at, at + lengths[lines.length % lengths.length]);
      lines.push({ sessionUpdate: 'agent_message_chunk', content: { text } });
    }
    const { passages, events } = read('acp', lines);
    expect(passages.map(({ text }) => text).join('')).toBe(prose.trim());
    expect(events.findLast(({ type }) => type === 'draft')?.text ?? '').toBe(said);
    expect(responseIn(lines.map(({ content }) => content.text)).endsWith(object)).toBe(true);
  };
  fc.assert(fc.property(fc.array(word), answer, fc.boolean(), sizes, check), SEEDED);
});
