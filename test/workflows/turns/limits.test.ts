// wait_for_limit. That the real CLIs report their limits is in test/agents/unattended.test.ts.
import { expect, test } from 'vitest';
import { retryTime } from '../../../src/workflows/turns/limits.ts';
import { inOrder, lastRequest, start } from '../../agents/support.ts';
import { answer, write } from '../../support/script.ts';
import { puppetWorld } from '../../support/world.ts';

const limit = (when) => ({ httpError: { status: 429, message: `Too many requests. ${when}` } });
const paused = (world, id) => world.waitFor(id, ({ resume_at }) => resume_at);

test('a turn waits until the time given, and goes on as the same turn; without the setting it fails', async () => {
  const world = await puppetWorld();
  world.script.turn('refused', limit('Try again in 1s.'));
  expect(await world.said((await world.run('refused')).id, 'error')).toMatch(/usage limit[^]*wait_for_limit/);

  await world.set('wait_for_limit', true);
  world.script.turn('hopeless', limit('Try again in 30 days.'));
  expect(await world.said((await world.run('hopeless')).id, 'error')).toContain('too long to wait for');
  const times = [];
  const timed = (step) => () => (times.push(Date.now()), step);
  const steps = [
    write('a.txt', 'a\n'),
    timed(limit('Try again in 1s.')),
    timed(write('b.txt', 'b\n')),
    answer('Both.'),
  ];
  world.script.turn('work', inOrder(...steps));
  const { id, turns, resume_at } = await world.run('work');
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
  expect([turns, resume_at, await world.said(id, 'prompt'), await world.said(id, 'error')]).toEqual([
    1,
    undefined,
    'work',
    '',
  ]);
  expect(await world.said(id, 'notice')).toMatch(/usage limit\. The turn goes on at \d\d:\d\d/);
  expect(lastRequest(world).history).toContain('cut your last attempt short');
  const { files } = await world.request('session.diff', { id, turn: 1 });
  expect(files.map(({ path }) => path)).toEqual(['a.txt', 'b.txt']);
});

test("the account's other sessions wait too, and hold no slot; a stop ends a wait, and loses no prompt", async () => {
  const world = await puppetWorld();
  await world.set('wait_for_limit', true);
  await world.set('max_running_turns', 1);
  const other = await world.run('earlier');
  world.script.turn('work', limit('Your quota will reset after 2h.'));
  const { id } = await start(world, 'work');
  const { resume_at, status, activity } = await paused(world, id);
  expect([Math.round((resume_at - Date.now()) / 3_600_000), status]).toEqual([2, 'InProgress']);
  expect(activity).toMatch(/usage limit/);

  await world.request('session.reply', { id: other.id, prompt: 'held back' });
  expect((await paused(world, other.id)).resume_at).toBe(resume_at);
  const colleague = await world.connect({ env: { ...world.env, PUPPET_API_KEY: 'another' } });
  await world.settled((await colleague.request('session.create', { project: world.repo, prompt: 'free' })).id);
  expect(world.script.requests().map(({ text }) => text)).toEqual(['earlier', 'work', 'free']);

  expect(await world.act('stop', other.id)).toMatchObject({ status: 'Review', turns: 1, returned: 1 });
  const stopped = await world.act('stop', id);
  expect([stopped.resume_at, stopped.status, await world.said(id, 'error')]).toEqual([undefined, 'Review', '']);
  await world.act('reply', id, { prompt: 'something else' });
  expect(await world.said(id, 'answer')).toBe('Done.');
});

test('a wait, and the prompts behind it, outlast the host', async () => {
  const world = await puppetWorld();
  await world.set('wait_for_limit', true);
  world.script.turn('work', inOrder(limit('Try again in 1h.'), answer('Worked.')));
  world.script.turn('doomed', limit('Try again in 1h.'));
  const { id } = await start(world, 'work');
  const { resume_at } = await paused(world, id);
  await world.request('session.reply', { id, prompt: 'and then' });
  const doomed = await start(world, 'doomed');
  await paused(world, doomed.id);
  for (const crash of [false, true]) {
    await world.stopHost({ crash });
    if (crash) expect(await world.act('stop', doomed.id)).toMatchObject({ status: 'Review' });
    expect(await world.waitFor(id, ({ activity }) => activity)).toMatchObject({ resume_at, pending: 2 });
  }
  await world.set('wait_for_limit', false);
  expect((await world.settled(id)).turns).toBe(2);
  expect([await world.said(id, 'answer'), await world.said(id, 'error')]).toEqual(['Worked.\nDone.', '']);
});

test('with no time given, or one that has passed, the waits double up to half an hour', () => {
  expect([0, 1, 2, 11].map((refusals) => retryTime(undefined, refusals, 0) / 1000)).toEqual([15, 30, 60, 1800]);
  expect([retryTime(5, 0, 1000), retryTime(1001, 4, 1000)]).toEqual([16_000, 5000]);
});
