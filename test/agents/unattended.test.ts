// What limits, budgets, forks and delegation need of each real CLI.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { resetTimeIn } from '../../src/agents/reset-time.ts';
import { forkOf } from '../../src/domain/session/conversation.ts';
import { answer, gate, shell } from '../support/script.ts';
import { createHarness } from './harness.ts';
import { ALL_MODELS, greet, lastRequest, mcpServer } from './support.ts';

const HOUR_MS = 3_600_000;

test.each(Object.keys(ALL_MODELS))(
  '%s calls our own server unasked, and reports as early as it says',
  async (backend) => {
    const { world, agents, caller, events, turn } = await createHarness(ALL_MODELS[backend], { clis: [backend] });
    const held = gate();
    world.script.turn('delegate', greet(backend, 'agentty'), held);
    const hostServer = { ...mcpServer(world, 'agentty'), env: {} };
    const outcome = turn('delegate', { hostServer, mcpServers: 'none', permissions: 'ask' });
    expect((await Promise.race([held.reached, outcome])).toolResults[0]).toContain('hello from agentty');
    const { tokens } = agents.backends(caller).find(({ name }) => name === backend).reports;
    const spent = () => events.findLast(({ type }) => type === 'usage')?.usage.input;
    await expect.poll(spent).toBe(tokens === 'during' ? 100 : undefined);
    held.open();
    expect([(await outcome).usage.input, spent()]).toEqual(tokens === 'never' ? [0, undefined] : [200, 200]);
  },
);

describe.each(['claude', 'codex'])('%s', (backend) => {
  test('forks at an earlier turn, into another worktree, and leaves the original as it was', async () => {
    const { world, agents, turn, request } = await createHarness(ALL_MODELS[backend]);
    world.script.turn('first', shell('echo tool-$((6 * 7))'), answer('One.'));
    const { conversation } = await turn('first');
    await turn('a later request');
    const cwd = join(world.dir, 'other');
    world.git('worktree', 'add', '-b', 'other', cwd);
    world.script.turn('branch off', shell('touch forked.txt'), answer('Forked.'));
    const fields = { cwd, images: [], history: () => [], conversation: forkOf(conversation) };
    const forked = await agents.turn('fork', request('branch off', fields));
    expect(forked).toMatchObject({ state: 'completed', usage: { input: 200, output: 40 } });
    expect(lastRequest(world).history).toMatch(/tool-42[^]*One\.[^]*branch off/);
    expect(lastRequest(world).history).not.toContain('a later request');
    expect(world.gitIn(cwd, 'status', '--porcelain')).toBe('?? forked.txt');

    await agents.release('session');
    await turn('go on');
    expect(lastRequest(world).history).toMatch(/a later request[^]*go on/);
    expect(lastRequest(world).history).not.toContain('branch off');
  });

  test('says when a usage limit ends', async () => {
    const { world, caller, turn } = await createHarness(ALL_MODELS[backend]);
    const seconds = Math.floor((Date.now() + 3 * HOUR_MS) / 1000);
    // Only a subscription has such limits.
    caller.env = { ...caller.env, ANTHROPIC_API_KEY: '', CLAUDE_CODE_OAUTH_TOKEN: 'dummy' };
    const headers = {
      'anthropic-ratelimit-unified-status': 'rejected',
      'anthropic-ratelimit-unified-reset': seconds,
      'anthropic-ratelimit-unified-representative-claim': 'five_hour',
    };
    const httpError = { status: 429, message: 'No more', type: 'usage_limit_reached', resets_at: seconds };
    world.script.turn('work', { httpError, headers });
    const { limit } = await turn('work');
    expect(Math.abs(limit.resets_at - seconds * 1000)).toBeLessThanOrEqual(60_000);
  });
});

test('the end of a limit is read from its words', () => {
  const now = new Date(2030, 0, 5, 12).getTime();
  const cases = {
    'Your quota will reset after 2h3m4s.': 2 * HOUR_MS + 184_000,
    'Please retry in 34.5s.': 34_500,
    'Try again in 1 hour and 30 minutes': 1.5 * HOUR_MS,
    'Please try again in 250ms': 250,
    'Try again at 12:59 PM.': HOUR_MS,
    'or try again at Jan 6th, 2030 12:59 AM.': 13 * HOUR_MS,
    'Try again later.': NaN,
  };
  expect(Object.keys(cases).map((words) => resetTimeIn(words, now) - now)).toEqual(Object.values(cases));
});
