import { expect, test } from 'vitest';
import { FORGE_KINDS } from '../../support/forge/index.ts';
import { answer, shell } from '../../support/script.ts';
import { isAlive, until } from '../../support/world.ts';
import { publishedOn } from './published.ts';

const REPAIR = '## Mend a failing CI run';
const repairsOf = (world) =>
  world.script.requests().filter(({ text, toolResults }) => text.startsWith(REPAIR) && !toolResults.length);

test.each(FORGE_KINDS)('on %s, one call gives the agent the failed logs, quoted and cut', async (kind) => {
  const { world, forge, id, request, turn, poll, notices } = await publishedOn(kind);
  const log = `first line\n${'noise\n'.repeat(20_000)}\u001b[31mFAIL\u001b[0m \`\`\` {{jobs}}`;
  Object.assign(request, {
    ci: 'failed',
    ci_commit: forge.tip('greeting'),
    jobs: [{ name: 'unit', log }, { name: 'lint' }],
  });
  await poll();
  await poll();
  expect([repairsOf(world), (await notices()).match(/CI failed/g)]).toEqual([[], ['CI failed']]);

  await world.act('fix_ci', id);
  const [{ text }] = repairsOf(world);
  expect(text).toMatch(/````\nJob: unit\n.*\n\[cut: [^]*\nnoise\nFAIL ``` \{\{jobs\}\}\n[^]*Job: lint/);
  expect(text).not.toMatch(/first line|passing job|Post job cleanup|2026-01-01/);
  expect(text.length).toBeLessThan(32_000);

  // The result is of an earlier commit now.
  expect((await turn('bye.txt')).published.request.ci).toBeUndefined();
  expect((await poll()).published.request.ci).toBeUndefined();
  await expect(world.request('session.fix_ci', { id })).rejects.toThrow('no failed job');
});

test('fix_ci pushes at most check_repairs repairs in a row, across a restart', async () => {
  const { world, forge, request, head, turn, poll, notices } = await publishedOn('github');
  await world.set('fix_ci', true);
  world.script.turn(REPAIR, shell('echo try >> tries.txt'), answer('Mended.'));
  Object.assign(request, { ci: 'failed', jobs: [{ name: 'unit', log: 'It broke.' }] });
  await poll();
  expect(forge.tip('greeting')).toBe(head());
  await world.stopHost();
  for (let polls = 0; polls < 3; polls += 1) await poll();
  expect(world.gitIn(forge.remote, 'show', 'greeting:tries.txt')).toBe('try\ntry');
  expect(await notices()).toMatch(/try 1 of 2[^]*try 2 of 2[^]*after 2 repairs \(check_repairs\)/);

  await turn('bye.txt');
  await poll();
  expect(repairsOf(world)).toHaveLength(3);
});

test('with fix_ci, a host with no client stays until CI has ended', async () => {
  const { world, forge, request } = await publishedOn('github');
  await world.set('fix_ci', true);
  request.ci = 'pending';
  await world.stopHost();
  const client = await world.connect({
    env: { ...world.env, AGENTTY_IDLE_SECONDS: '0.3', AGENTTY_POLL_SECONDS: '0.2' },
  });
  const { pid } = await client.request('host.info');
  client.close();
  const calls = forge.calls.length;
  await until(() => forge.calls.length > calls + 2);
  expect(isAlive(pid)).toBe(true);
  request.ci = 'passed';
  await until(() => !isAlive(pid));
});
