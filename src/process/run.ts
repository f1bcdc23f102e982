import { Stopped, throwIfStopped } from '../domain/errors.ts';
import { endFamily, newMark, type ChildOptions } from './child.ts';

const PIPE_GRACE_MS = 300;

export interface RunOptions extends ChildOptions {
  input?: string | Buffer;
  signal?: AbortSignal;
  timeoutMs: number;
  /** The program is ended once its stdout has passed this size. */
  maxBytes?: number;
  /** Receives stdout and stderr as they come; the result then holds neither. */
  onOutput?(text: string): void;
  /** Also end what the program leaves running. */
  sweep?: boolean;
}

export interface RunResult {
  /** Absent when the program did not start, or was ended. */
  code?: number;
  stdout: Buffer;
  stderr: string;
  /** Why there is no exit code. */
  ended?: 'time-out' | 'too-much-output' | 'not-started' | 'signal';
  /** With `sweep`: the program had left something running. */
  swept?: boolean;
}

/** Runs a program to its end, without a shell or a terminal. Rejects only with `Stopped`. */
export async function runProgram(command: string, args: string[], options: RunOptions): Promise<RunResult> {
  const { cwd, env, kind = 'tool', input = '', signal, timeoutMs, maxBytes = Infinity, onOutput } = options;
  const { execa } = await import('execa');
  throwIfStopped(signal);
  const { mark, variables } = newMark(kind);
  const environment = { ...env, PWD: cwd, ...variables };
  const child = execa(command, args, {
    cwd,
    env: environment,
    extendEnv: false,
    detached: true,
    buffer: false,
    reject: false,
  });
  child.stdin.on('error', () => {}).end(input);

  let ended: RunResult['ended'];
  let ending: Promise<boolean> | undefined;
  const end = (reason: RunResult['ended']): void => {
    ended ??= reason;
    ending ??= endFamily(child, mark);
  };
  const stop = (): void => end('signal');
  const timer = setTimeout(end, timeoutMs, 'time-out');
  signal?.addEventListener('abort', stop);

  const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
  let size = 0;
  if (onOutput) {
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', onOutput);
  } else {
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    child.stdout.on('data', (chunk: Buffer) => {
      if (size <= maxBytes) stdout.push(chunk);
      if ((size += chunk.length) > maxBytes) end('too-much-output');
    });
  }
  // A daemon that the program started can hold its pipes open for ever.
  const closePipes = (): void => [child.stdout, child.stderr].forEach((stream) => stream.destroy());
  let pipeTimer: NodeJS.Timeout | undefined;
  child.once('exit', () => (pipeTimer = setTimeout(() => setImmediate(closePipes), PIPE_GRACE_MS)));

  const result = await child;
  clearTimeout(timer);
  clearTimeout(pipeTimer);
  signal?.removeEventListener('abort', stop);
  await ending;
  // The helpers of a program that was killed would go on with half of its work.
  const swept = !ending && (options.sweep || result.signal !== undefined) && (await endFamily(child, mark));
  if (ended === 'signal') throw new Stopped();
  const output = { stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString(), swept };
  if (ended) return { ...output, ended };
  if (result.exitCode !== undefined) return { ...output, code: result.exitCode };
  if (result.signal) return { ...output, ended: 'signal' };
  return { ...output, ended: 'not-started', stderr: result.originalMessage ?? '' };
}
