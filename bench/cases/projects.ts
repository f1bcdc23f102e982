import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Git } from '../../src/git/git.ts';
import { copyIncluded } from '../../src/git/included/copy.ts';
import { writeFiles } from '../../test/support/sandbox.ts';
import { cpuMilliseconds, medians, ms, now, times } from '../measure.ts';

const PACKAGES = 1000;
const FILES_EACH = 30;
const IDLE_SESSIONS = 100;
/** Four polls. */
const IDLE_MS = 120_000;

export async function includedCopy(lab) {
  const world = await lab.world({
    puppet: true,
    files: { '.gitignore': 'node_modules/\n', '.worktreeinclude': 'node_modules/\n' },
  });
  for (let index = 0; index < PACKAGES; index += 1) {
    const names = Array.from({ length: FILES_EACH }, (_, file) => `lib/${file % 3}/${file}.js`);
    writeFiles(
      join(world.repo, 'node_modules', `package-${index}`),
      Object.fromEntries(names.map((name) => [name, name.repeat(200)])),
    );
  }
  const worktree = join(world.dir, 'worktree');
  world.git('worktree', 'add', '--detach', worktree);
  const git = new Git(world.repo, { caller: { env: world.env, config: { git_timeout: 600 } } });
  const timed = (copy) => async () => {
    rmSync(join(worktree, 'node_modules'), { recursive: true, force: true });
    execFileSync('sync');
    const began = now();
    await copy();
    return now() - began;
  };
  const [ours, plain] = await medians(
    5,
    timed(() => copyIncluded(git, git.at(worktree), { onProgress() {} })),
    timed(() => execFileSync('cp', ['-a', join(world.repo, 'node_modules'), worktree])),
  );
  const work = 'Copy a `node_modules` of 30,000 files into a worktree';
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
