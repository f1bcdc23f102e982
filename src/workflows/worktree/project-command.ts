import { runProgram } from '../../process/run.ts';
import type { Scope } from '../engine/scope.ts';
import { CommandOutput } from '../../process/command-output.ts';
import { ensurePort } from './ports.ts';

export interface CommandFailure {
  /** Goes on from "The command", as in "failed with exit code 1". */
  summary: string;
  /** The end of its output, as a code block. */
  tail: string;
}

export interface CommandOptions {
  /** A worktree of the project. The default is the session's. */
  folder?: string;
  onOutput?(kept: string, length: number): void;
  /** The command left processes running, which have been ended. */
  onLeftovers?(): void;
}

/** Runs a command from the project's settings. Resolves to nothing when it succeeds. */
export async function runProjectCommand(
  scope: Scope,
  label: string,
  command: string,
  { folder = scope.place.path, onOutput, onLeftovers }: CommandOptions = {},
): Promise<CommandFailure | undefined> {
  const seconds = scope.settings.command_timeout;
  const output = new CommandOutput();
  ensurePort(scope);
  scope.progress(`${label}: ${command}`);
  const result = await runProgram('/bin/sh', ['-c', command], {
    cwd: folder,
    env: scope.envIn(folder),
    signal: scope.signal,
    timeoutMs: seconds * 1000,
    sweep: true,
    onOutput(chunk) {
      const last = output.add(chunk).trimEnd().split('\n').at(-1);
      if (last) scope.progress(`${label}: ${last}`);
      onOutput?.(output.text, output.length);
    },
  });
  if (result.swept) onLeftovers?.();
  if (result.code === 0) return undefined;
  output.add(result.stderr);
  const { tail } = output;
  if (result.ended === 'time-out') return { summary: `was ended after ${seconds} s (command_timeout)`, tail };
  return { summary: result.code === undefined ? 'did not finish' : `failed with exit code ${result.code}`, tail };
}
