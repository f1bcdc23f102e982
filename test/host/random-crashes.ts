// Random actions from two clients, while the host, its agents and its git commands are killed at random moments.
import { appendFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { HostUnavailable } from '../../src/client/connect.ts';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { signalIfAlive, waitForMarked } from '../../src/process/marked-processes.ts';
import { seeded } from '../support/oracle.ts';
import { checkInvariants, checkNoneSticks } from './invariants.ts';

const MOST_OPEN = 5;
const ACTIONS = [
  ...['reply', 'reply', 'merge', 'merge', 'merge', 'merge', 'rebase', 'rewind', 'review'],
  ...['steer', 'revert', 'fork', 'stack', 'stop', 'cancel', 'delete'],
];
const RACES_LOST = /does not allow|no session|no turn|no checkpoint|has changed|stacked on|no change|not in the/;

export const WORLD = {
  clis: [],
  files: { 'shared.txt': 'start\n' },
  config: {
    agents: { fake: { command: process.execPath, args: [join(import.meta.dirname, '../support/fake-agent.mjs')] } },
  },
};

/** The agent notes each file in `written/` after it has written it. */
function promptFor(world, random, record) {
  const name = `f${record.prompts++}`;
  const extra = [`!write shared.txt ${name}`, `!write .env ${name}`][random(6)] ?? '';
  return `work on ${name}\n!write ${name} ${name}\n!write ${world.dir}/written/${name} x\n${extra}\n!sleep ${random(100)}`;
}

async function requestFor(world, client, random, record, session, action) {
  const { id } = session ?? {};
  const prompt = () => promptFor(world, random, record);
  if (action === 'create' || action === 'stack')
    return ['create', { project: world.repo, prompt: prompt(), parent: id }];
  if (['reply', 'steer', 'fork'].includes(action)) return [action, { id, prompt: prompt() }];
  if (action === 'rewind') return [action, { id, turn: 1 }];
  if (action !== 'merge' && action !== 'revert') return [action, { id }];
  const { patch, tree, files } = await client.request('session.diff', { id });
  if (action === 'revert') return [action, { id, path: files[0]?.path ?? 'shared.txt' }];
  (record.shown[id] ??= new Set()).add(patch);
  return [action, { id, tree }];
}

/** Acts until the host is gone. */
async function actAtRandom(world, client, random, record) {
  for (;;) {
    try {
      const open = (await client.request('session.list')).filter(({ group }) => group !== 'archive');
      const session = open[random(Math.max(open.length, MOST_OPEN))];
      const action = session ? ACTIONS[random(ACTIONS.length)] : 'create';
      const isRare = ['stop', 'cancel', 'delete', 'fork', 'stack'].includes(action);
      if (session && (!session.actions.includes(action) || (isRare && random(3) > 0))) continue;
      const [method, params] = await requestFor(world, client, random, record, session, action);
      await client.request(`session.${method}`, params);
      if (params.prompt) record.acknowledged.push(params.prompt);
    } catch (error) {
      if (error instanceof HostUnavailable) return;
      if (!record.isRough) expect(error.message).toMatch(RACES_LOST);
    } finally {
      await sleep(random(80));
    }
  }
}

/** As the product advises, once no git command runs. */
function removeLocks(world) {
  const folder = join(world.repo, '.git');
  for (const path of readdirSync(folder, { recursive: true })) if (path.endsWith('.lock')) rmSync(join(folder, path));
}

function fillDisk(file) {
  for (let size = 1 << 24; size >= 512; size >>= 3) {
    try {
      for (const bytes = Buffer.alloc(size); ;) appendFileSync(file, bytes);
    } catch (error) {
      expect(error.code).toBe('ENOSPC');
    }
  }
}

async function killChildren(owner, random, kills) {
  for (const kind of ['agent', 'git', 'agent', 'git']) {
    await sleep(100 + random(700));
    for (let tries = 0; tries < 100; tries += 1) {
      const pids = await waitForMarked(`${owner}.${kind === 'git' ? 'git' : 'tool'}.`, 0);
      if (pids.length > 0) {
        signalIfAlive(pids[random(pids.length)], 'SIGKILL');
        kills[kind] += 1;
        break;
      }
      await sleep(5);
    }
  }
}

/** With `rough` agents and git are killed too, and with `smallDisk` the disk is sometimes full. */
export async function randomCrashes(world, seed, { hosts = 5, rough = false, smallDisk = false } = {}) {
  const random = seeded(seed);
  const record = { prompts: 0, acknowledged: [], shown: {}, isRough: rough, since: world.git('rev-parse', 'main') };
  const kills = { host: 0, agent: 0, git: 0, full: 0 };
  const ballast = join(world.dir, 'ballast');
  await world.set('check_command', 'sleep 0.1');
  await world.set('parallel_checks', 3);
  let totals;
  for (; kills.host < hosts; kills.host += 1) {
    const clients = [await world.connect(), await world.connect()];
    record.owner = readHostRecord(world.root).owner;
    const acting = Promise.all(
      clients.map((client, index) => actAtRandom(world, client, seeded(seed * 100 + kills.host * 2 + index), record)),
    );
    if (rough) await Promise.race([acting, killChildren(record.owner, random, kills)]);
    if (smallDisk && random(5) === 0) {
      fillDisk(ballast);
      kills.full += 1;
    }
    await Promise.race([acting, sleep(500 + random(rough ? 1000 : 4000))]);
    await world.stopHost({ crash: true });
    await acting;
    await waitForMarked(`${record.owner}.git.`, 10_000);
    rmSync(ballast, { force: true });
    if (rough) removeLocks(world);
    totals = await checkInvariants(world, record);
  }
  await checkNoneSticks(world, record);
  expect(record.acknowledged.length).toBeGreaterThan(0);
  return { ...kills, ...totals, prompts: record.acknowledged.length };
}
