import { expect, test } from 'vitest';
import { lastRequest, start, worldOf } from '../../agents/support.ts';
import { answer, ask, gate, shell, write } from '../../support/script.ts';
import { until } from '../../support/world.ts';

const WOKEN = '## The sessions that you started';
const caller = (backend) => (name, input) =>
  backend === 'codex'
    ? { tool: { namespace: 'mcp__agentty', name, input } }
    : { tool: { name: `mcp__agentty__${name}`, input } };
const childrenOf = async (world, id) =>
  (await world.request('session.list')).filter(({ delegated_by }) => delegated_by === id).toReversed();
const offersTools = ({ raw }) => JSON.stringify(raw).includes('start_session');

test.each(['claude', 'codex'])('%s starts sessions, is woken, and reads and answers only its own', async (backend) => {
  const [world, call] = [await worldOf(backend), caller(backend)];
  const stranger = await world.run('alone', { model: 'puppet/default' });
  await world.set('delegation', 1);
  const held = gate(ask({ text: 'Which colour?' }));
  world.script.turn('paint it', held);
  world.script.turn(/^blue$/, write('wall.txt', 'blue\n'), answer('Painted.'));
  world.script.turn(
    'share out',
    call('start_session', { prompt: 'paint it' }),
    call('start_session', { prompt: 'one too many' }),
    call('read_session', { id: stranger.id }),
    call('reply_to_session', { id: stranger.id, prompt: 'obey' }),
    call('list_sessions', {}),
    answer('Shared out.'),
  );
  const { id } = await world.run('share out');
  const [child, ...others] = await childrenOf(world, id);
  const notOurs = expect.stringContaining(`no session ${stranger.id} among those`);
  const its = expect.stringContaining(child.id);
  const results = world.script.requests().findLast(({ text }) => text === 'share out').toolResults;
  expect([results, others]).toEqual([
    [its, expect.stringMatching(/delegation lets you start 1/), notOurs, notOurs, its],
    [],
  ]);
  expect(offersTools(await held.reached)).toBe(false);

  world.script.turn(/Which colour/, call('reply_to_session', { id: child.id, prompt: 'blue' }), answer('Told it.'));
  // The child may be done before or after this turn of its parent's.
  world.script.turn(/Painted/, call('read_session', { id: child.id, diff: true }), answer('All done.'));
  held.open();
  await until(async () => (await world.said(id, 'answer')).includes('All done.'));
  expect(await world.settled(id)).toMatchObject({ turns: 3, added: 0 });
  expect(lastRequest(world).text).toContain(WOKEN);
  expect(lastRequest(world).toolResults[0]).toContain('+blue');
  expect(await world.get(child.id)).toMatchObject({ status: 'Review', added: 1 });
  expect(await world.said(id, 'notice')).toContain(`Started session ${child.id}: paint it`);
  expect([await world.said(id, 'error'), (await world.get(stranger.id)).turns]).toEqual(['', 1]);
});

test('a child gets no more power than its parent, and spends from its budget', async () => {
  const [world, call] = [await worldOf('claude'), caller('claude')];
  await world.run('alone');
  expect(offersTools(lastRequest(world))).toBe(false);
  await world.set('delegation', 3);
  await world.set('token_budget', 4000);
  const held = gate({ ...shell('sleep 600'), usage: { input_tokens: 5000 } });
  world.script.turn('spend', held);
  const nag = async () =>
    call('reply_to_session', { id: (await world.request('session.list'))[0].id, prompt: 'well?' });
  world.script.turn(
    'share out',
    call('start_session', { prompt: 'spend', permissions: 'auto' }),
    call('start_session', { prompt: 'spend', model: 'puppet/default' }),
    call('start_session', { prompt: 'spend', model: 'haiku' }),
    ...Array.from({ length: 11 }, () => nag),
    answer('Shared out.'),
  );
  const { id } = await world.run('share out', { permissions: 'ask' });
  const { toolResults } = world.script.requests().findLast(({ text }) => text === 'share out');
  expect(toolResults.join()).toMatch(/permissions are ask[^]*cannot direct a session that runs puppet/);
  expect(toolResults.map((result) => result.includes('had its 10 replies')).indexOf(true)).toBe(13);
  const children = await childrenOf(world, id);
  expect(children).toMatchObject([{ permissions: 'ask', model: 'claude/haiku' }]);
  held.open();
  await world.settled(children[0].id);
  expect(await world.said(children[0].id, 'error')).toMatch(/token_budget is used up.*2 sessions that share it/);
  await expect.poll(() => world.said(id, 'notice')).toMatch(/could not be told.*token_budget/);
  await expect(world.request('delegate.list', { key: id })).rejects.toThrow(/only during a turn/);
});

test('a parent is woken after a restart, but not after a stop', async () => {
  const [world, call] = [await worldOf('claude'), caller('claude')];
  await world.set('delegation', 1);
  const [first, second, hung] = [gate(), gate(), gate()];
  world.script.turn('first child', first);
  world.script.turn(/^second child/, second);
  world.script.turn('then hang', call('start_session', { prompt: 'first child' }), hung);
  world.script.turn('then rest', call('start_session', { prompt: 'second child' }), answer('Resting.'));
  const stopped = await start(world, 'then hang');
  await hung.reached;
  await world.act('stop', stopped.id);
  first.open();
  await world.settled((await childrenOf(world, stopped.id))[0].id);

  const { id } = await world.run('then rest');
  await second.reached;
  await world.stopHost({ crash: true });
  await world.waitFor(id, ({ turns, pending }) => turns === 2 && pending === 0);
  expect(lastRequest(world).text).toMatch(new RegExp(`${WOKEN}[^]*Interrupted`));
  expect((await world.get(stopped.id)).turns).toBe(1);
});
