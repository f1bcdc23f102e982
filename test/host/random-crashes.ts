// Random actions from two clients, while the host, its agents and its git commands are killed at random moments.
import { appendFileSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect } from 'vitest';
import { HostUnavailable } from '../../src/client/connect.ts';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { signalIfAlive, waitForMarked } from '../../src/process/marked-processes.ts';
import { pathsEverIn, seeded, treeWithPatch } from '../support/oracle.ts';

const MOST_OPEN = 5;
const ACTIONS = [
  ...['reply', 'reply', 'merge', 'merge', 'merge', 'merge', 'rebase', 'rewind', 'review'],
  ...['steer', 'revert', 'fork', 'stack', 'stop', 'cancel', 'delete'],
];
const RACES_LOST = /does not allow|no session|no turn|no checkpoint|has changed|stacked on|no change|not in the/;
const EXPECTED_ERRORS = /^Interrupted by app restart|were not resolved|nothing to merge|stacked on/;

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

function checkNothingUnseenLanded(world, record, rows) {
  const landed = rows.filter(({ status }) => status === 'Done').map(({ id, state }) => [id, JSON.parse(state).outcome]);
  const commits = world.git('rev-list', '--min-parents=1', 'main').split('\n').filter(Boolean);
  expect(commits.toSorted(), 'one commit for each merge').toEqual(landed.map(([, { to }]) => to).toSorted());
  for (const [id, { from, to }] of landed) {
    const trees = [...record.shown[id]].flatMap((patch) => {
      try {
        return treeWithPatch(world, from, patch);
      } catch {
        return []; // shown for an earlier merge, which did not land
      }
    });
    expect(trees, 'what landed').toContain(world.git('rev-parse', `${to}^{tree}`));
  }
  expect(pathsEverIn(world, 'main'), 'secrets').not.toContain('.env');
  expect(world.git('status', '--porcelain'), 'the checkout').toBe('');
  return landed.length;
}

async function checkInvariants(world, record) {
  const all = await world.request('session.list');
  // A stacked session may be following its parent.
  const sessions = await Promise.all(all.map(({ id }) => world.settled(id)));
  expect(await waitForMarked(record.owner, 0), 'children of the dead host').toEqual([]);
  expect(sessions.filter(({ status }) => !/^(New|Review|Rebasing|Done|Canceled)$/.test(status))).toEqual([]);

  const database = new Database(join(world.root, 'agentty-nvim.sqlite'), { readonly: true });
  const said = (kind) => database.prepare('SELECT text FROM entry WHERE kind = ?').pluck().all(kind);
  const [prompts, errors, rows] = [said('prompt'), said('error'), database.prepare('SELECT * FROM session').all()];
  database.close();
  expect(prompts, 'prompts').toEqual(expect.arrayContaining(record.acknowledged));
  expect(
    errors.filter((text) => (record.isRough ? text.startsWith('Unexpected error') : !EXPECTED_ERRORS.test(text))),
  ).toEqual([]);

  const ledger = join(world.dir, 'written');
  const written = existsSync(ledger) ? readdirSync(ledger) : [];
  const inRefs = pathsEverIn(world, '--all');
  const isOnDisk = (path) => sessions.some(({ worktree }) => existsSync(join(worktree, path)));
  expect(
    written.filter((path) => !inRefs.has(path) && !isOnDisk(path)),
    'lost',
  ).toEqual([]);
  return { written: written.length, merged: checkNothingUnseenLanded(world, record, rows) };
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
  const record = { prompts: 0, acknowledged: [], shown: {}, isRough: rough };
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

async function checkNoneSticks(world, record) {
  const open = (await world.request('session.list')).filter(({ group }) => group !== 'archive');
  for (const { id, has_worktree } of open.toReversed()) {
    const { worktree, branch, last_entry } = await world.act('reply', id, { prompt: '!write last.txt x' });
    const errors = (await world.transcript(id)).filter((entry) => entry.kind === 'error' && entry.id >= last_entry);
    expect(errors.map(({ text }) => text).join('\n'), 'a last turn').toBe('');
    if (has_worktree) expect(world.gitIn(worktree, 'branch', '--show-current')).toBe(branch);
    expect((await world.act('cancel', id)).status).toBe('Canceled');
  }
  await checkInvariants(world, record);
  if (!record.isRough) expect(world.git('worktree', 'list').split('\n')).toHaveLength(1);
}
