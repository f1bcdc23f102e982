import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { answer, write } from '../../support/script.ts';
import { createWorld } from '../../support/world.ts';

const files = ({ worktree }) => readdirSync(worktree).filter((name) => name.endsWith('.txt'));

test.each([
  ['claude/sonnet', 'claude/sonnet'],
  ['codex/gpt-5.5', 'codex/gpt-5.5'],
  ['claude/sonnet', 'codex/gpt-5.5'],
])("a fork of %s to %s has that turn's files and memory, and nothing later", async (model, forkModel) => {
  const world = await createWorld({ clis: ['claude', 'codex'] });
  const original = await world.edit('the first wish', { 'one.txt': '1\n' }, { model });
  const { id } = original;
  world.script.turn('the second wish', write('two.txt', '2\n'), answer('Done.'));
  const before = await world.act('reply', id, { prompt: 'the second wish' });
  await expect(world.request('session.fork', { id, turn: 7 })).rejects.toThrow('no turn 7');

  world.script.turn('the third wish', write('three.txt', '3\n'), answer('Done.'));
  const started = await world.request('session.fork', { id, turn: 1, model: forkModel, prompt: 'the third wish' });
  const fork = await world.settled(started.id);
  const memory = () => JSON.stringify(world.script.requests().at(-1));
  expect([files(fork), fork.turns, fork.model]).toEqual([['one.txt', 'three.txt'], 2, forkModel]);
  expect([/first wish/.test(memory()), /second wish/.test(memory())]).toEqual([true, false]);
  const diff = await world.request('session.diff', { id: fork.id, against: id });
  expect(diff.files.map(({ path }) => path)).toEqual(['three.txt', 'two.txt']);
  expect((await world.request('race.list', { race: fork.race })).length).toBe(2);

  expect((await world.act('reply', id, { prompt: 'go on' })).tree).toBe(before.tree);
  expect([/second wish/.test(memory()), /the third wish/.test(memory())]).toEqual([true, false]);
});
