// Prompts and agents that wait.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { nodeAgent } from '../../agents/harness.ts';
import { createWorld, isAlive, writeFiles } from '../../support/world.ts';

const createFake = (config, ...flags) =>
  createWorld({
    clis: [],
    config: { agents: { fake: nodeAgent('test/support/fake-agent.mjs', ...flags) }, ...config },
  });
const start = async (world, prompt, params) =>
  (await world.request('session.create', { project: world.repo, prompt, ...params })).id;

test('a queued prompt can be edited, and a steer that the agent cannot take runs next', async () => {
  const world = await createFake({}, '--no-steer');
  const id = await start(world, `!tool begun\n!wait ${world.dir}/go`);
  await world.waitFor(id, ({ last_entry }) => last_entry > 1);
  const long = `!answer Old.\n${'x'.repeat(5000)}`;
  const [{ operation }] = (await world.request('session.reply', { id, prompt: long })).queued;
  expect(await world.request('session.queued', { id, operation })).toEqual({ prompt: long, images: [] });
  await expect(world.request('session.requeue', { id, operation, prompt: ' ' })).rejects.toThrow('empty');
  await world.request('session.requeue', { id, operation, prompt: '!answer Edited.' });
  await world.request('session.steer', { id, prompt: '!answer Steered.' });
  writeFiles(world.dir, { go: '' });
  expect((await world.settled(id)).turns).toBe(3);
  expect(await world.said(id, 'answer')).toBe('Done.\nSteered.\nEdited.');
  expect(await world.said(id, 'notice')).toContain('cannot be steered');
  await expect(world.request('session.requeue', { id, operation, prompt: 'late' })).rejects.toThrow(
    'no longer waiting',
  );
});

test('the wait for an approval does not count toward turn_timeout, and the rest of the turn does', async () => {
  const world = await createFake({ turn_timeout: 4 });
  const id = await start(world, '!write a.txt a\n!sleep 600000', { permissions: 'ask' });
  const { approval } = await world.waitFor(id, (session) => session.approval);
  // Time itself is the condition here.
  await sleep(4200);
  await expect(
    world.request('session.approve', { id, approval: approval.id, allow: false, always: true }),
  ).rejects.toThrow('only with allowing');
  expect(await world.act('approve', id, { approval: approval.id, allow: true })).toMatchObject({ added: 1 });
  expect(await world.said(id, 'error')).toContain('ran out of time');
});

test('only the eight agents that were used last are kept', async () => {
  const world = await createFake();
  const pids = [];
  for (let count = 0; count < 10; count += 1)
    pids.push(JSON.parse(await world.said((await world.run('!report')).id, 'answer')).pid);
  await expect.poll(() => pids.map(isAlive)).toEqual([false, false, ...Array(8).fill(true)]);
});
