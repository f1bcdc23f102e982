import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatJson, neutralise } from '../../src/cli/format.ts';
import { createWorld, writeFiles } from '../support/world.ts';
import { clientOf } from './client.ts';

test('bad usage exits with 2, names the cause and starts no host', async () => {
  const world = await createWorld();
  const cli = clientOf(world);
  writeFiles(world.repo, { 'latin1.txt': Buffer.from('caf\xe9!', 'latin1'), 'config.json': '{' });
  const cases = [
    [[], 'Give a command'],
    [['constructor'], 'no command "constructor"'],
    [['list', '--colour'], '--colour'],
    [['show', 'a', '--wait'], 'show does not take --wait'],
    [['show', 'a', 'b'], 'one session id'],
    [['create'], 'The prompt is empty'],
    [['create', 'x', '--file', 'README.md'], 'not both'],
    [['create', '--file', 'none.txt'], 'none.txt cannot be read'],
    [['create', '--file', 'latin1.txt'], 'neither UTF-8 nor UTF-16'],
    [['create', 'x', '--wait', '--timeout', 'soon'], '--timeout takes seconds'],
    [['create', 'x', '--timeout', '5'], '--timeout needs --wait'],
    [['diff', 'a', '--turn', '0'], '--turn takes a number from 1'],
    [['list', '--config', 'config.json'], 'config.json is not JSON'],
    [['host', 'start'], 'host stop'],
  ];
  for (const [args, cause] of cases) {
    expect(await cli(...args)).toEqual({ code: 2, out: '', err: expect.stringContaining(cause) });
  }
  expect(JSON.parse((await cli('show', '--json')).out)).toEqual({ error: 'Give one session id.' });
  expect(await cli('host', 'stop')).toMatchObject({ code: 0, out: 'No host is running.\n' });
  expect(await cli('--help')).toMatchObject({ code: 0, out: expect.stringContaining('Exit codes') });
  expect((await cli('--version')).out).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect(existsSync(world.root)).toBe(false);
});

test('a host that cannot start exits with 5', async () => {
  const world = await createWorld();
  writeFiles(world.dir, { data: 'a file where the data folder should be' });
  expect(await clientOf(world)('list')).toMatchObject({ code: 5, err: expect.stringContaining(world.root) });
});

test('no text reaches a terminal as a control code, and JSON still carries it whole', () => {
  const text = fc.string({ unit: fc.integer({ min: 0, max: 0xa5 }).map((code) => String.fromCharCode(code)) });
  fc.assert(
    fc.property(text, (sample) => {
      const shown = neutralise(sample) + formatJson(sample);
      expect(shown.replace(/\r?\n|\t/g, '')).not.toMatch(/\p{Cc}/u);
      expect(JSON.parse(formatJson(sample))).toBe(sample);
    }),
    { seed: 1, numRuns: 500 },
  );
});
