import { UserError } from '../domain/errors.ts';
import { runProgram } from '../process/run.ts';
import type { ForgeCall } from './contract.ts';

const TIME_LIMIT_MS = 60_000;

/** Runs by default outside any repository, whose remotes `gh` and `glab` would prefer to the host that we name. */
export async function run(
  program: string,
  args: string[],
  call: ForgeCall & { cwd?: string },
  input?: string,
): Promise<{ ok: boolean; stdout: string; stderr: string }> {
  const result = await runProgram(program, args, { cwd: '/', ...call, input, timeoutMs: TIME_LIMIT_MS });
  if (result.ended === 'time-out') {
    throw new UserError(`${program} gave no answer in ${TIME_LIMIT_MS / 1000} s. Check the network, then try again.`);
  }
  return { ok: result.code === 0, stdout: result.stdout.toString(), stderr: result.stderr };
}
