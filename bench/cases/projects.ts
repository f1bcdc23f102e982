import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeFiles } from '../../test/support/sandbox.ts';
import { answer } from '../../test/support/script.ts';
import { cpuMilliseconds, medians, ms, now, times } from '../measure.ts';

const PACKAGES = 1000;
const FILES_EACH = 30;
const IDLE_SESSIONS = 100;
/** Four polls. */
const IDLE_MS = 120_000;

/** What the copy adds to the time from a new session to its agent's first request. */
export async function includedCopy(lab) {
  const world = await lab.world({ puppet: true, files: { '.gitignore': 'node_modules/\n' } });
  const source = join(world.repo, 'node_modules');
  const names = Array.from({ length: FILES_EACH }, (_, file) => `lib/${file % 3}/${file}.js`);
  const files = Object.fromEntries(names.map((name) => [name, name.repeat(200)]));
  for (let index = 0; index < PACKAGES; index += 1) writeFiles(join(source, `package-${index}`), files);
  const start = (included) => async (round) => {
    await world.set('include_files', included);
    const prompt = `start ${included} ${round}.`;
    const requested = new Promise((resolve) => world.script.turn(prompt, () => (resolve(now()), answer('Done.'))));
    execFileSync('sync');
    const began = now();
    await world.run(prompt);
    return (await requested) - began;
  };
  const copy = (round) => {
    execFileSync('sync');
    const began = now();
    execFileSync('cp', ['-a', source, join(world.dir, `copy-${round}`)]);
    return now() - began;
  };
  const [withCopy, without, plain] = await medians(5, start('node_modules/'), start(''), copy);
  const [work, ours] = ['Copy a `node_modules` of 30,000 files into a worktree', withCopy - without];
  return [[work, `${ms(ours)}, ${times(ours, plain)}`, `\`cp -a\`: ${ms(plain)}`, '≤ 1.2×', ours <= 1.2 * plain]];
}

export async function idleSessions(lab) {
  const world = await lab.world({ puppet: true });
  const remote = join(world.dir, 'remote.git');
  world.git('clone', '--bare', '.', remote);
  world.git('remote', 'add', 'origin', remote);
  world.git('push', '-u', 'origin', 'main');
  for (let index = 0; index < IDLE_SESSIONS; index += 1)
    await world.edit(`task ${index}.`, { [`${index}.txt`]: 'x\n' });
  // A new host has no agent to wind down, which would count as its own time.
  await world.stopHost();
  const editor = await lab.editor(world);
  await editor.command('Agentty');
  await editor.sees('task 99.');
  const { pid } = await world.request('host.info');
  // Until the second poll has asked for the models.
  await sleep(40_000);
  const before = cpuMilliseconds(pid);
  await sleep(IDLE_MS);
  const share = (100 * (cpuMilliseconds(pid) - before)) / IDLE_MS;
  return [
    [
      'Idle host with its git, 100 sessions at rest, the list open',
      `${share.toFixed(2)}% CPU`,
      '',
      '< 0.2%',
      share < 0.2,
    ],
  ];
}
