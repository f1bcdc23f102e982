import { UserError } from '../domain/errors.ts';
import { startChild } from '../process/child.ts';
import type { ForgeCall } from './contract.ts';

const TIME_LIMIT_MS = 60_000;

export interface Output {
  ok: boolean;
  stdout: string;
  stderr: string;
}

/** Runs outside any repository, whose remotes `gh` and `glab` would prefer to the host that we name. */
export async function run(program: string, args: string[], { env, signal }: ForgeCall, input = ''): Promise<Output> {
  signal?.throwIfAborted();
  const child = startChild(program, args, { cwd: '/', env });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child.process[name].setEncoding('utf8').on('data', (text: string) => (output[name] += text));
  }
  child.process.stdin.end(input);

  let late = false;
  const stop = (): void =>
    void child.end().finally(() => {
      child.process.stdout.destroy();
      child.process.stderr.destroy();
    });
  const timer = setTimeout(() => {
    late = true;
    stop();
  }, TIME_LIMIT_MS);
  signal?.addEventListener('abort', stop);
  await new Promise((resolve) => child.process.once('close', resolve));
  clearTimeout(timer);
  signal?.removeEventListener('abort', stop);

  signal?.throwIfAborted();
  if (late) throw new UserError(`${program} gave no answer in ${TIME_LIMIT_MS / 1000} s. Check the network.`);
  const { code, error } = await child.exited;
  return { ok: code === 0, stdout: output.stdout, stderr: error?.message ?? output.stderr };
}
