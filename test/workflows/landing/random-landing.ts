// One user's random day: turns, hand edits, rewinds, rebases, hooks, a moving base, and merges.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { pathsEverIn, seeded, treeWithPatch } from '../../support/oracle.ts';
import { answer, shell } from '../../support/script.ts';
import { writeFiles } from '../../support/world.ts';

export const STYLES = ['evolving', 'per_turn', 'manual'].flatMap((commit) =>
  ['squash', 'rebase', 'merge'].map((merge) => [commit, merge]),
);
export const FILES = { 'lines.txt': Array.from({ length: 40 }, (_, n) => `line ${n}\n`).join(''), 'mine.txt': 'a\n' };

const HOOKS = {
  none: 'true',
  writes: 'test -e by-hook.txt || { echo hook > by-hook.txt; git add by-hook.txt; }',
  fails: 'test -e mended.txt',
  resets: 'test -e mended.txt || { git reset -q --hard; exit 1; }',
};

export async function randomLanding(world, seed, [commit_style, merge_style], { sessions = 1, steps = 5 } = {}) {
  const random = seeded(seed);
  const pick = (list) => list[random(list.length)];
  const written = [];
  let [count, hook] = [0, 'none'];
  await world.set('commit_style', commit_style);
  await world.set('merge_style', merge_style);
  world.script.on('hook', '', shell('echo repair > mended.txt'), answer('Mended.'));
  writeFiles(world.repo, { 'mine.txt': 'not committed\n' });

  const newFile = () => (written.push(`file-${(count += 1)}`), written.at(-1));
  // The session keeps to the upper half of this file, and the base to the lower.
  const editLine = (half) =>
    `perl -pi -e '$_ = "edit ${(count += 1)}\\n" if $. == ${half * 25 + 1 + random(10)}' lines.txt`;
  const extras = [
    () => 'true',
    () => editLine(0),
    () => `echo K=${count} > .env`,
    () => 'echo K > id_rsa; git add -A; git commit -qnm Agent',
  ];
  function prompt() {
    const command = `echo work > ${newFile()}; ${pick(extras)()}`;
    world.script.turn(command, shell(command), answer('Done.'));
    return command;
  }
  const actions = {
    turn: ({ id }) => world.act('reply', id, { prompt: prompt() }),
    edit: ({ worktree }) => writeFiles(worktree, { [newFile()]: 'by hand\n' }),
    commit({ worktree }) {
      const name = newFile();
      writeFiles(worktree, { [name]: 'committed by hand\n' });
      world.gitIn(worktree, 'add', name);
      world.gitIn(worktree, 'commit', '-nm', 'By hand', '--', name);
    },
    rewind: ({ id, turns }) => world.act('rewind', id, { turn: 1 + random(turns) }),
    rebase: ({ id }) => world.act('rebase', id),
    hook: () =>
      writeFiles(world.repo, { '.git/hooks/pre-commit': `#!/bin/sh\n${HOOKS[(hook = pick(Object.keys(HOOKS)))]}\n` }),
    moveBase() {
      world.git('-c', `alias.edit=!${editLine(1)}`, 'edit');
      world.git('commit', '-nm', 'Base', '--', 'lines.txt');
    },
  };

  async function merge({ id, worktree }, writesLate) {
    const [before, shown] = [world.git('rev-parse', 'main'), await world.request('session.diff', { id })];
    await world.set('check_command', writesLate ? `echo late >> '${worktree}/mine.txt'` : '');
    const { status } = await world.act('merge', id, { tree: shown.tree });
    const tree = world.git('rev-parse', 'main^{tree}');
    expect(tree, 'what landed').toBe(
      status === 'Done' ? treeWithPatch(world, before, shown.patch) : world.git('rev-parse', `${before}^{tree}`),
    );
    if (hook === 'none' && !writesLate) expect(status, await world.said(id, 'error')).toBe('Done');
    if (writesLate && status !== 'Done') world.gitIn(worktree, 'checkout', 'main', '--', 'mine.txt');
    return status === 'Done';
  }

  for (let round = 0; round < sessions; round += 1) {
    const { id } = await world.run(prompt());
    for (let step = 0; step < steps; step += 1) await pick(Object.values(actions))(await world.get(id));
    const session = await world.get(id);
    if (random(2)) actions.edit(session);
    if (!(await merge(session, random(4) === 0)) && !(await merge(session, false))) {
      rmSync(join(world.repo, '.git/hooks/pre-commit'));
      hook = 'none';
      await merge(session, false);
    }
    expect(
      [...pathsEverIn(world, 'main')].filter((path) => /^(\.env|id_rsa)$/.test(path)),
      'secrets',
    ).toEqual([]);
    const saved = pathsEverIn(world, '--all');
    expect(
      written.filter((name) => !saved.has(name) && !existsSync(join(session.worktree, name))),
      'lost',
    ).toEqual([]);
    expect([world.git('status', '--porcelain'), world.read('mine.txt')]).toEqual([' M mine.txt', 'not committed\n']);
  }
}
