// Kills the first git command of an action, then in a new world the second, and so on to the last.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { checkInvariants, checkNoneSticks } from '../host/invariants.ts';
import { WORLD } from '../host/random-crashes.ts';
import { createSandbox, writeFiles } from '../support/sandbox.ts';

const writing = (world, name) => `work\n!write ${name} ${name}\n!write ${world.dir}/written/${name} x`;

const ACTIONS = {
  reply: (world) => ({ prompt: writing(world, 'later') }),
  revert: () => ({ path: 'by-hand' }),
  rewind: () => ({ turn: 1 }),
  fork: () => ({}),
  rebase: () => ({}),
  merge: (_world, tree) => ({ tree }),
  cancel: () => ({}),
};

/** While `counted` exists, the git with this number dies: before it has done anything, or after it has done all. */
function gitThatDies(dir, number, when) {
  const real = '/usr/bin/git "$@"';
  return `#!/bin/sh
test -e '${dir}/counted' || exec ${real}
echo $$ >> '${dir}/counted'
test "$(sed -n ${number}p '${dir}/counted')" = $$ || exec ${real}
printf '%s' "$*" > '${dir}/killed'
${when === 'after' ? real : ''}
kill -9 $$
`;
}

/** A session behind its base, with a commit, a held file and an uncommitted one. */
async function untidySession(world) {
  const { id, worktree } = await world.run(`${writing(world, 'committed')}\n!write .env SECRET=1`);
  writeFiles(worktree, { 'by-hand': 'x\n' });
  writeFiles(world.dir, { 'written/by-hand': '' });
  world.commit({ 'theirs.txt': 'x\n' });
  return id;
}

async function killOne(world, action, number, when) {
  writeFiles(world.bin, { git: gitThatDies(world.dir, number, when) });
  const id = await untidySession(world);
  const { patch, tree } = await world.request('session.diff', { id });
  const since = world.git('rev-parse', 'main');
  const record = { owner: 'none', acknowledged: [], shown: { [id]: [patch] }, isRough: true, since };
  writeFiles(world.dir, { counted: '' });
  await world.request(`session.${action}`, { id, ...ACTIONS[action](world, tree) }).catch((error) => {
    expect(error.message).toContain('was killed');
  });
  for (const session of await world.request('session.list')) await world.settled(session.id);
  rmSync(join(world.dir, 'counted'));
  await checkInvariants(world, record);
  await checkNoneSticks(world, record);
}

test.for(Object.keys(ACTIONS).flatMap((action) => ['before', 'after'].map((when) => [action, when])))(
  'each git command of a %s is killed %s its work',
  async ([action, when]) => {
    const failures = [];
    let killed = 0;
    for (let isPastEnd = false; !isPastEnd;) {
      const world = await createSandbox({ ...WORLD, plugin: inject('plugin') });
      const command = () => existsSync(join(world.dir, 'killed')) && readFileSync(join(world.dir, 'killed'), 'utf8');
      await killOne(world, action, killed + 1, when).catch((error) =>
        failures.push(`git ${command()}: ${error.message}`),
      );
      isPastEnd = !command();
      if (!isPastEnd) killed += 1;
      await world.close();
    }
    process.stdout.write(`${action}, ${when}: ${killed} commands\n`);
    expect(failures.join('\n')).toBe('');
    expect(killed).toBeGreaterThan(0);
  },
);
