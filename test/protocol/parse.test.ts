import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseResponse } from '../../src/protocol/parse.ts';

const SEEDED = { seed: 7, numRuns: 500 };
const awkward = fc.string({ unit: fc.constantFrom(...'{}[]"\\:, \nab\u2028é') });
const text = fc.oneof(awkward, fc.string({ unit: 'binary' }));
const response = fc.record(
  {
    answer: text,
    questions: fc.array(fc.record({ text: text.map((each) => `${each}?`), options: fc.array(text) }), { maxLength: 3 }),
    summary: fc.record({ turn: text, session: text }),
  },
  { requiredKeys: ['answer', 'questions'] },
);
const diagnosticsOf = (raw) => parseResponse(raw).diagnostics?.join('\n');

test('any response survives any prose before it and white space after it', () => {
  const property = fc.property(text, response, fc.nat(2), (prose, value, indent) => {
    expect(parseResponse(`Here: ${prose}${JSON.stringify(value, null, indent)} \n`)).toEqual({ response: value });
  });
  fc.assert(property, SEEDED);
});

test('a response with text after it, or cut short, is refused', () => {
  const property = fc.property(response, text, fc.nat(), (value, junk, cut) => {
    const json = JSON.stringify(value);
    expect(parseResponse(`${json}${junk}.`)).toHaveProperty('diagnostics');
    expect(parseResponse(json.slice(0, cut % json.length))).toHaveProperty('diagnostics');
  });
  fc.assert(property, SEEDED);
});

test('missing fields have defaults, and unknown ones and blank questions are dropped', () => {
  const summary = { turn: 'a', session: 'b' };
  expect(parseResponse(JSON.stringify({ summary }))).toEqual({ response: { answer: '', questions: [], summary } });
  expect(parseResponse('{"questions":[{"text":"Why?"},{"text":" "}],"summary":null,"mood":1}')).toEqual({
    response: { answer: '', questions: [{ text: 'Why?', options: [] }] },
  });
});

test.each([
  [' \n', /blank/],
  ['All done.', /no JSON object[^]*9 characters/],
  ['```json\n{"answer":"a"}\n```', /Text follows the last object, from position 22: ```/],
  ['{"answer":"a"', /does not end with a complete/],
  ['{"answer":"a",}', /not valid JSON.*position 14/],
  ['{}', /none of answer/],
  ['{"result":{"answer":"a"}}', /Top-level keys: result/],
  ['{"result":{"answer":"a"}', /part of a larger/],
  ['[{"answer":"a"}]', /Text follows/],
  ['{"answer":"a"}\n{"answer":"b"}', /more than one/],
  ['{"answer":1,"questions":["Why?"]}', /answer: .*string[^]*questions\.0: [^]*keys: answer, questions/],
])('%j is refused with its reason', (raw, reason) => {
  expect(diagnosticsOf(raw)).toMatch(reason);
});

// At this size anything quadratic would run for hours, far past the test's time-out.
test.each(['{', '}', '{}', '{"', '\\"}', '\\', '{"a":'])('10 MB of %s takes one pass', (unit) => {
  const noise = unit.repeat(10_000_000 / unit.length);
  expect(parseResponse(`${noise}"}`)).toHaveProperty('diagnostics');
  expect(parseResponse(`Well ${noise} {"answer":"a"}`).response.answer).toBe('a');
  expect(parseResponse(JSON.stringify({ answer: noise })).response.answer).toHaveLength(noise.length);
});

test('10 MB of nesting, or of faulty questions, is refused briefly', () => {
  expect(diagnosticsOf('{'.repeat(5e6) + '}'.repeat(5e6))).toMatch(/does not end/);
  expect(diagnosticsOf(`{"questions":[${'{},'.repeat(3e6)}{}]}`)).toMatch(/at most 10000 values/);
});
