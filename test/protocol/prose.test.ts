import { expect, test } from 'vitest';
import { AnswerReader, ProseFilter } from '../../src/protocol/prose.ts';

const FENCE = '```';
const OBJECT = '{"answer":"a } \\" b","questions":[{"text":"?","options":[]}]}';
const piecesOf = (text, size) => text.match(new RegExp(`[^]{1,${size}}`, 'g'));

test.each([
  ['Only prose, with {braces} and `code`.', 'Only prose, with {braces} and `code`.'],
  [OBJECT, ''],
  [`Done.\n\n${OBJECT}\n`, 'Done.'],
  [`Done.\n${FENCE}json\n${OBJECT}\n${FENCE}\n`, 'Done.'],
  [`Done.\n${FENCE}json\n${OBJECT}\n${FENCE}\nBye.`, 'Done.\nBye.'],
  [`${FENCE}sh\nls\n${FENCE}\n${OBJECT}`, `${FENCE}sh\nls\n${FENCE}`],
  ['Done. {\n  "summary": null, "answer": "cut sh', 'Done.'],
  ['Done. {"answer": 42}', 'Done.'],
  ['It returns {"answer": 42} now.', 'It returns {"answer": 42} now.'],
  [`Set:\n${FENCE}json\n{"port": 80}\n${FENCE}`, `Set:\n${FENCE}json\n{"port": 80}\n${FENCE}`],
  [`Set {"a": {"b": 1}} first. ${OBJECT}`, 'Set {"a": {"b": 1}} first.'],
  ['An open {"brace', 'An open {"brace'],
  ['Smile 😀 twice 😀', 'Smile 😀 twice 😀'],
])('%j shows as %j, however it is divided', (text, expected) => {
  for (const size of [1, 2, 3, 7, 1000]) {
    const filter = new ProseFilter();
    const shown = [...piecesOf(text, size).map((piece) => filter.add(piece)), filter.end()];
    expect(shown.join('')).toBe(expected);
    expect(shown.filter((piece) => !piece.isWellFormed())).toEqual([]);
  }
});

test('words are passed on at once', () => {
  const filter = new ProseFilter();
  expect(['I will', ' look', ' {', 'x}'].map((piece) => filter.add(piece))).toEqual(['I will', ' look', '', ' {x}']);
});

test('an answer is read while it arrives, in whole characters', () => {
  const json = String.raw`{ "answer": "a\n\"b\" \u00e9 \ud83d\ude00 😀\\", "questions": ["no"] }`;
  for (const size of [1, 2, 5, 1000]) {
    const reader = new AnswerReader();
    const read = piecesOf(json, size).map((piece) => reader.add(piece));
    expect(read.join('')).toBe(JSON.parse(json).answer);
    expect(read.filter((piece) => !piece.isWellFormed())).toEqual([]);
  }
});
