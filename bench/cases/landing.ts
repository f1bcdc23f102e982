import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeFiles } from '../../test/support/sandbox.ts';
import { answer, write } from '../../test/support/script.ts';
import { FAKE_AGENT, medians, ms, now, times } from '../measure.ts';

export async function train(lab) {
  const world = await lab.world(FAKE_AGENT);
  await world.set('check_command', 'sleep 2');
  await world.set('parallel_checks', 5);
  const merging = (count) => async (round) => {
    const names = Array.from({ length: count }, (_, index) => `${count}-${round}-${index}`);
    const sessions = await Promise.all(names.map((name) => world.run(`!write ${name} x`)));
    const began = now();
    const ended = await Promise.all(sessions.map(({ id }) => world.act('merge', id)));
    if (ended.some(({ status }) => status !== 'Done')) throw new Error('A merge did not land.');
    return now() - began;
  };
  const [ten, one] = await medians(3, merging(10), merging(1));
  const work = 'Ten merges, a 2 s check, `parallel_checks = 5`';
  return [[work, `${ms(ten)}, ${times(ten, one)}`, `one merge: ${ms(one)}`, '≤ 4×', ten <= 4 * one]];
}

/** Resolves to a function that lists the git commands which the host starts during `body`. */
function countingGit(world) {
  const log = join(world.dir, 'git.log');
  const program = world.git('-c', 'alias.where=!PATH=/usr/bin:/bin command -v git', 'where');
  writeFiles(world.bin, { git: `#!/bin/sh\necho "$*" | head -1 >> '${log}'\nexec ${program} "$@"\n` });
  return async (body) => {
    await sleep(500);
    rmSync(log, { force: true });
    await body();
    // What follows in the background counts too.
    await sleep(500);
    const commands = existsSync(log) ? world.read('git.log', world.dir).trimEnd().split('\n') : [];
    if (process.env.BENCH_VERBOSE) process.stderr.write(`${commands.join('\n')}\n\n`);
    return commands;
  };
}

export async function gitProcesses(lab) {
  const world = await lab.world(FAKE_AGENT);
  const during = countingGit(world);
  const { id } = await world.run('!write a.txt 1');
  const turn = await during(() => world.act('reply', id, { prompt: '!write README.md 2' }));
  const merge = await during(() => world.act('merge', id));
  const other = await world.run('!write b.txt 1');
  world.commit({ 'c.txt': 'c\n' });
  const rebased = await during(() => world.act('merge', other.id));
  const sessions = 16;
  const all = await during(() =>
    Promise.all(Array.from({ length: sessions }, (_, index) => world.run(`!write README.md session ${index}`))),
  );
  const trials = all.filter((command) => command.includes('merge-tree')).length;
  return [
    ['git processes for a turn', turn.length, '', '≤ 20', turn.length <= 20],
    ['git processes for a merge', merge.length, '', '≤ 40', merge.length <= 40],
    ['The same, when the base has moved', rebased.length, '', '≤ 40', rebased.length <= 40],
    ['`merge-tree` processes, 16 sessions on one file', trials, '120 pairs', '≤ 3 each', trials <= 3 * sessions],
  ];
}

export async function queuedReply(lab) {
  const world = await lab.world({ puppet: true });
  const { id } = await world.run('hello');
  const gap = (wording) => async (round) => {
    const name = `${wording} ${round}`;
    let answered;
    world.script.on('commit', '', () => sleep(wording).then(() => answer('Add a file')));
    world.script.turn(`first ${name}.`, write(name, 'x\n'), () => ((answered = now()), answer('Done.')));
    const asked = new Promise((resolve) => world.script.turn(`next ${name}.`, () => (resolve(now()), answer('Done.'))));
    await world.request('session.reply', { id, prompt: `first ${name}.` });
    await world.act('reply', id, { prompt: `next ${name}.` });
    return (await asked) - answered;
  };
  const [slow, quick] = await medians(3, gap(3000), gap(0));
  const work = 'An answer to the queued reply, when a commit message takes 3 s';
  return [[work, ms(slow), `when it takes none: ${ms(quick)}`, '< 500 ms', slow < 500]];
}
