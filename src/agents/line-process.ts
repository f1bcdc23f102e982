import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../domain/limits.ts';
import { startChild, type Exit } from '../process/child.ts';
import type { Program } from './channel.ts';
import { AgentFailure, tooMuchOutput } from './failure.ts';

const COMPLAINT_CHARACTERS = 2000;
/** How long a descendant that inherited the pipes may hold up the news of an exit. */
const DRAIN_MS = 250;
const EXIT_MS = 1000;
const QUERY_MS = 60_000;

/** A CLI that speaks one JSON object a line. */
export interface LineProcess {
  output: Readable;
  write(message: object): void;
  running(): boolean;
  /** The ids of its process and of all that it started. */
  family(): Promise<number[]>;
  /** Resolves once it has ended and its output has been read, with what to report if that was too early. */
  ended: Promise<AgentFailure>;
  /** Closes its input and gives it a moment to save its state and exit. */
  finish(): Promise<void>;
  end(): Promise<void>;
}

export function startLineProcess(program: Program, args: string[], onMessage: (message: object) => void): LineProcess {
  const { command, cwd, env, log, backend } = program;
  const child = startChild(command, [...program.args, ...args], { cwd, env });
  const { stdin, stdout, stderr } = child.process;
  let complaints = '';
  let partial = '';
  let flooded = false;
  let running = true;
  const complain = (text: string): void => void (complaints = (complaints + text).slice(-COMPLAINT_CHARACTERS));

  stderr.setEncoding('utf8').on('data', complain);
  // Not readline: it would also split at U+2028, and has no bound.
  stdout.setEncoding('utf8').on('data', (chunk: string) => {
    if (flooded) return;
    const [continued, ...others] = chunk.split('\n');
    const lines = [partial + continued, ...others];
    partial = lines.pop() ?? '';
    for (const line of lines) {
      const message = parseObject(line);
      try {
        if (message) onMessage(message);
        else complain(`${line}\n`);
      } catch (error) {
        // One odd line must not cost the rest of its chunk.
        log.warn({ err: error, backend }, 'could not handle a line');
      }
    }
    flooded = partial.length > LIMITS.agentOutputCharacters;
    if (flooded) void child.end();
  });

  const drained = once(child.process, 'close').catch(() => {});
  const ended = child.exited.then(async (exit) => {
    running = false;
    log.debug({ backend, code: exit.code, signal: exit.signal }, 'agent process ended');
    await Promise.race([drained, sleep(DRAIN_MS)]);
    return flooded ? tooMuchOutput() : new AgentFailure('crash', `${describeExit(command, exit)}\n${complaints}`);
  });
  return {
    output: stdout,
    write: (message) => void stdin.write(`${JSON.stringify(message)}\n`),
    running: () => running,
    family: child.family,
    ended,
    async finish() {
      stdin.end();
      await Promise.race([ended, sleep(EXIT_MS, undefined, { ref: false })]);
    },
    end: child.end,
  };
}

/** Waits a bounded time for a CLI that was started only to answer a question, then ends it. */
export async function query<Result>(
  { shutdown }: Program,
  cli: { end(): Promise<void> },
  answer: Promise<Result>,
): Promise<Result> {
  const end = (): void => void cli.end();
  const timer = setTimeout(end, shutdown.aborted ? 0 : QUERY_MS);
  shutdown.addEventListener('abort', end);
  try {
    return await answer;
  } finally {
    clearTimeout(timer);
    shutdown.removeEventListener('abort', end);
    await cli.end();
  }
}

function parseObject(line: string): object | undefined {
  try {
    return line.trimStart().startsWith('{') ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

function describeExit(command: string, { code, signal, error }: Exit): string {
  if (error) return `${command} could not be started: ${error.message}`;
  return signal ? `${command} was killed by ${signal}.` : `${command} exited with status ${code}.`;
}
