import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../../domain/limits.ts';
import { fenced, keepEnd } from '../../domain/text.ts';
import { runProgram } from '../../process/run.ts';
import type { Scope } from '../engine/scope.ts';

const TAIL_CHARACTERS = 6000;

export interface CommandFailure {
  /** Goes on from "The command", as in "failed with exit code 1". */
  summary: string;
  /** The end of its output, as a code block. */
  tail: string;
}

/** Runs a command from the user's own settings in the worktree. Resolves to nothing when it succeeds. */
export async function runProjectCommand(
  scope: Scope,
  label: string,
  command: string,
  onOutput?: (kept: string, length: number) => void,
): Promise<CommandFailure | undefined> {
  const seconds = scope.settings.command_timeout;
  let [kept, length] = ['', 0];
  scope.progress(`${label}: ${command}`);
  const result = await runProgram('/bin/sh', ['-c', command], {
    cwd: scope.place.path,
    env: scope.caller.env,
    signal: scope.signal,
    timeoutMs: seconds * 1000,
    sweep: true,
    onOutput(chunk) {
      const text = stripVTControlCharacters(chunk).replace(/\r\n?/g, '\n');
      kept = (kept + text).slice(-LIMITS.commandOutputCharacters);
      length += text.length;
      const last = text.trimEnd().split('\n').at(-1);
      if (last) scope.progress(`${label}: ${last}`);
      onOutput?.(length > kept.length ? `[cut: ${length - kept.length} earlier characters]\n${kept}` : kept, length);
    },
  });
  if (result.code === 0) return undefined;
  const tail = fenced(keepEnd(kept + result.stderr, TAIL_CHARACTERS).trim() || '(no output)');
  if (result.ended === 'time-out') return { summary: `was ended after ${seconds} s (command_timeout)`, tail };
  return { summary: result.code === undefined ? 'did not finish' : `failed with exit code ${result.code}`, tail };
}
