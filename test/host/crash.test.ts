// Random actions from two clients, with the host killed at random moments. `npm run test:crash` runs many more seeds.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { HostUnavailable } from '../../src/client/connect.ts';
import { readHostRecord } from '../../src/client/data-folder.ts';
import { waitForMarked } from '../../src/process/marked-processes.ts';
import { createWorld } from '../support/world.ts';

const KILLS_PER_SEED = 5;
const SEEDS = Number(process.env.CRASH_KILLS ?? 15) / KILLS_PER_SEED;
const MOST_OPEN = 5;
const ACTIONS = ['reply', 'reply', 'merge', 'merge', 'merge', 'rebase', 'rewind', 'stop', 'review', 'cancel', 'delete'];
const config = {
  agents: { fake: { command: process.execPath, args: [join(import.meta.dirname, '../support/fake-agent.mjs')] } },
};

function seeded(seed) {
  let state = seed * 2654435761;
  return (below) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
}

/** Acts until the host is gone. The agent notes each file in `written/` after it has written it. */
async function actAtRandom(world, client, random, record) {
  const prompt = (folder) => {
    const name = `f${record.prompts++}`;
    const shared = random(4) === 0 ? `\n!write shared.txt ${name}` : '';
    return `work in ${folder}\n!write ${folder}/${name} x\n!write ${world.dir}/written/${folder}/${name} x${shared}\n!sleep ${random(100)}`;
  };
  for (;;) {
    try {
      const open = (await client.request('session.list')).filter(({ group }) => group !== 'archive');
      const session = open[random(Math.max(open.length, MOST_OPEN))];
      const action = session ? ACTIONS[random(ACTIONS.length)] : 'create';
      const params = session ? { id: session.id } : { project: world.repo };
      if (action === 'create') params.prompt = prompt(`s${record.prompts}`);
      // A session takes its title, and so its folder, from its first prompt.
      if (action === 'reply') params.prompt = prompt(session.title.split(' ').at(-1));
      if (action === 'rewind') params.turn = 1;
      const disruptive = ['stop', 'cancel', 'delete'].includes(action);
      if (session && (!session.actions.includes(action) || (disruptive && random(4) > 0))) continue;
      await client.request(`session.${action}`, params);
      if (params.prompt) record.acknowledged.push(params.prompt);
    } catch (error) {
      if (error instanceof HostUnavailable) return;
      // The other client got there first.
      expect(error.message).toMatch(/does not allow|no session|no turn|no checkpoint/);
    } finally {
      await sleep(random(80));
    }
  }
}

async function checkInvariants(world, record) {
  const sessions = await world.request('session.list');
  expect(await waitForMarked(record.owner, 0)).toEqual([]);
  expect(sessions.filter(({ pending, status }) => pending > 0 || !/^(New|Review|Done|Canceled)$/.test(status))).toEqual(
    [],
  );

  const database = new Database(join(world.root, 'agentty-nvim.sqlite'), { readonly: true });
  const prompts = database.prepare("SELECT text FROM entry WHERE kind = 'prompt'").pluck().all();
  const everyStatus = database.prepare("SELECT status, state ->> 'title' AS title FROM session").all();
  const errors = database.prepare("SELECT text FROM entry WHERE kind = 'error'").pluck().all();
  database.close();
  expect(prompts).toEqual(expect.arrayContaining(record.acknowledged));
  expect(errors.filter((text) => !/^Interrupted by app restart|were not resolved|nothing to merge/.test(text))).toEqual(
    [],
  );

  const ledger = join(world.dir, 'written');
  const written = existsSync(ledger)
    ? readdirSync(ledger, { recursive: true }).filter((path) => path.includes('/'))
    : [];
  const inRefs = new Set(world.git('log', '--all', '--format=', '--name-only').split('\n'));
  expect(
    written.filter((path) => !inRefs.has(path) && !sessions.some(({ worktree }) => existsSync(join(worktree, path)))),
  ).toEqual([]);

  const merged = everyStatus.filter(({ status }) => status === 'Done').map(({ title }) => title);
  expect(world.git('log', '--format=%s', 'main').split('\n').toSorted()).toEqual(['Start', ...merged].toSorted());
  expect(world.git('status', '--porcelain')).toBe('');
  const worktrees = sessions.filter(({ has_worktree, worktree }) => has_worktree && existsSync(worktree));
  for (const { worktree, branch } of worktrees) expect(world.gitIn(worktree, 'branch', '--show-current')).toBe(branch);
  expect(world.git('worktree', 'list').split('\n')).toHaveLength(1 + worktrees.length);
  return { written: written.length, merged: merged.length };
}

test.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'nothing is lost or stuck with seed %i',
  async (seed) => {
    const world = await createWorld({ clis: [], config, files: { 'shared.txt': 'start\n' } });
    const random = seeded(seed);
    const record = { prompts: 0, acknowledged: [] };
    let totals;
    for (let kill = 0; kill < KILLS_PER_SEED; kill += 1) {
      const clients = [await world.connect(), await world.connect()];
      const acting = Promise.all(
        clients.map((client, index) => actAtRandom(world, client, seeded(seed * 100 + kill * 2 + index), record)),
      );
      await Promise.race([acting, sleep(500 + random(4000))]);
      record.owner = readHostRecord(world.root).owner;
      await world.stopHost({ crash: true });
      await acting;
      totals = await checkInvariants(world, record);
    }
    console.log(
      `seed ${seed}: ${record.acknowledged.length} prompts, ${totals.written} files, ${totals.merged} merges`,
    );
    expect(record.acknowledged.length).toBeGreaterThan(0);
  },
);
