import { expect, test } from 'vitest';
import { toolsOf, worldOf } from '../../agents/support.ts';
import { answer, shell, write } from '../../support/script.ts';

test.each(['claude', 'codex'])("token_budget stops %s's turn as it passes, and keeps the work", async (backend) => {
  const world = await worldOf(backend);
  const { id } = await world.run('begin');
  await world.waitFor(id, ({ utility_tokens }) => utility_tokens.input > 0);
  // Each request takes 120, and so did the title.
  await world.set('token_budget', 500);
  world.script.turn('work', write('a.txt', 'a\n'), shell('true'), shell('sleep 1'), shell('sleep 600'));
  const { added, tokens } = await world.reply(id, 'work');
  // Codex tells of a request once its command has ended, when the next may be out.
  expect([added, tokens.input]).toEqual([1, expect.toBeOneOf(backend === 'codex' ? [400, 500] : [400])]);
  expect(await world.said(id, 'error')).toMatch(/^token_budget is used up: 600 tokens of 500 tokens.*:Agentty budget/);
  expect((await toolsOf(world, id)).map(({ tool }) => tool.state)).not.toContain('running');
  await expect(world.reply(id, 'more')).rejects.toThrow(/token_budget is used up/);

  // The request that passes it brings the answer, which is kept.
  await world.set('token_budget', tokens.input + tokens.output + 121);
  world.script.turn('more', answer('Finished.'));
  await world.reply(id, 'more');
  expect(await world.said(id, 'answer')).toBe('Done.\nFinished.');
  expect(await world.said(id, 'notice')).toMatch(/token_budget is used up/);
  expect([(await world.act('merge', id)).status, world.read('a.txt')]).toEqual(['Done', 'a\n']);
});

test('cost_budget holds from the next turn where cost comes late, and says so; a waiting prompt comes back', async () => {
  const world = await worldOf('claude');
  await world.set('cost_budget', 0.0001);
  world.script.turn('work', async () => {
    const [{ id }] = await world.request('session.list');
    await world.request('session.reply', { id, prompt: 'queued' });
    return answer('Worked.');
  });
  const { id, returned, turns } = await world.run('work');
  expect([returned, turns, await world.said(id, 'answer')]).toEqual([1, 1, 'Worked.']);
  expect(await world.said(id, 'notice')).toMatch(
    /claude reports its cost only after a turn[^]*cost_budget is used up: \$/,
  );
});
