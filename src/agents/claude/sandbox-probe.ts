import { findExecutable } from '../../process/executable.ts';
import type { Launch } from '../channel.ts';
import { query, startLineProcess } from '../line-process.ts';

const TRIAL = '--ro-bind / / --dev /dev --unshare-net --unshare-pid --proc /proc /bin/echo {}'.split(' ');
const trials = new Map<string, Promise<string | undefined>>();

/** Why Claude's sandbox cannot work here, if it cannot. Where bubblewrap may not run, every command would fail. */
export async function sandboxObstacle(launch: Launch): Promise<string | undefined> {
  if (process.platform === 'darwin') return undefined;
  const bwrap = findExecutable('bwrap', launch.env);
  if (!bwrap || !findExecutable('socat', launch.env)) return 'it needs bubblewrap (bwrap) and socat installed';
  if (!trials.has(bwrap)) trials.set(bwrap, tryBubblewrap({ ...launch, command: bwrap, args: [] }));
  return trials.get(bwrap);
}

async function tryBubblewrap(program: Launch): Promise<string | undefined> {
  let works = false;
  const trial = startLineProcess(program, TRIAL, () => (works = true));
  const { message } = await query(program, trial, trial.ended);
  return works ? undefined : message.replaceAll('\n', ' ').trim();
}
