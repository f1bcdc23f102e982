import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bestMatches } from '../../src/domain/fuzzy.ts';
import { sizeOf } from '../../src/domain/size.ts';
import { canTransition } from '../../src/domain/status.ts';
import { decodeText, fenced, oneLine } from '../../src/domain/text.ts';
import { MIGRATIONS } from '../../src/store/migrations.ts';
import { checkout } from '../support/plugin-copy.ts';

test('sizes change at their bounds', () => {
  const sizes = [0, 10, 11, 30, 31, 80, 81, 200, 201, 500, 501].map(sizeOf);
  expect(sizes.join(' ')).toBe('XS XS S S M M L L XL XL XXL');
});

test('a merge cannot skip the queue, and a closed session stays closed', () => {
  const moves = [
    'Review Queued',
    'Queued Merging',
    'Merging Done',
    'Review Merging',
    'New Done',
    'Done Review',
    'Canceled InProgress',
  ];
  expect(moves.map((move) => canTransition(...move.split(' ')))).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
    false,
  ]);
});

test('a saved file reads the same with a BOM, CRLF or UTF-16, and a legacy code page is refused by name', () => {
  const text = 'Größe: 日本\nnext\n';
  const windows = text.replaceAll('\n', '\r\n');
  const little = (value) => Buffer.from(value, 'utf16le');
  const forms = [
    Buffer.from(`\uFEFF${windows}`),
    little(`\uFEFF${windows}`),
    little(`\uFEFF${text}`).swap16(),
    little(text),
    little(text).swap16(),
  ];
  for (const bytes of forms) expect(decodeText(bytes, 'a.md')).toBe(text);
  expect(() => decodeText(Buffer.from('Größe', 'latin1'), 'a.md')).toThrow('a.md is neither UTF-8 nor UTF-16');
});

test('no text closes its own code block, and a one-line cut is one short, well-formed line', () => {
  const pieces = fc.array(fc.constantFrom('`', '```', '\n', '\r', '\0', 'a', '😀', ' '), { maxLength: 60 });
  const holds = (parts) => {
    const text = parts.join('');
    const [fence, ...rest] = fenced(text).split('\n');
    expect(rest.slice(0, -1).join('\n')).not.toContain(fence);
    expect(oneLine(text, 5)).toMatch(/^[^\p{Cc}\p{Cs}]{0,5}$/u);
  };
  fc.assert(fc.property(pieces, holds), { seed: 1 });
});

test('file matches rank names before paths before scattered letters', () => {
  const paths = ['docs/check-out-list.md', 'src/checkout/deep/index.ts', 'src/Checkout.ts', 'README.md'];
  expect(bestMatches(paths, 'checkout', 10)).toEqual([paths[2], paths[1], paths[0]]);
  expect(bestMatches(paths, '', 1)).toEqual(['README.md']);
});

test('every migration is numbered in order, and applied', () => {
  const folder = join(checkout, 'migrations');
  const names = readdirSync(folder).toSorted();
  expect(names.map((name) => Number.parseInt(name, 10))).toEqual(names.map((_, index) => index + 1));
  expect(MIGRATIONS).toEqual(names.map((name) => readFileSync(join(folder, name), 'utf8')));
});
