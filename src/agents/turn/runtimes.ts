import type { AgentChannel, Launch } from '../channel.ts';
import { timerMs } from './deadline.ts';

/** A launch before its process has a scratch folder. */
export type Recipe = Omit<Launch, 'scratch'>;

interface Runtime {
  channel: AgentChannel;
  key: string;
  idle: NodeJS.Timeout;
}

/** Shells and terminals change these all the time, and no agent depends on them. */
const INCIDENTAL = new Set(['_', 'PWD', 'OLDPWD', 'SHLVL', 'TMUX_PANE', 'WINDOWID', 'COLUMNS', 'LINES']);
/** Each holds 100 MB or more. */
const MOST_IDLE = 8;

function keyOf({ log: _log, shutdown: _shutdown, env, ...launch }: Recipe, context: string | undefined): string {
  const variables = Object.entries(env).filter(([name]) => !INCIDENTAL.has(name));
  return JSON.stringify([context, launch, variables.toSorted()]);
}

/** The channels that wait between turns, by session. */
export class Runtimes {
  readonly #kept = new Map<string, Runtime>();
  readonly #closing = new Map<string, Promise<void>>();

  /** The session's channel, if it is alive, was started in this way and holds this very context. Any other is ended. */
  async take(session: string, launch: Recipe, context: string | undefined): Promise<AgentChannel | undefined> {
    const runtime = this.#kept.get(session);
    if (runtime?.channel.reusable() && runtime.key === keyOf(launch, context)) return this.#remove(session);
    // A CLI may be unable to resume a context until the process that held it has gone.
    await this.release(session);
    return undefined;
  }

  keep(session: string, channel: AgentChannel, launch: Recipe, context: string | undefined, idleSeconds: number): void {
    const idle = setTimeout(() => void this.release(session), timerMs(idleSeconds)).unref();
    this.#kept.set(session, { channel, key: keyOf(launch, context), idle });
    const [longestIdle] = this.#kept.keys();
    if (longestIdle && this.#kept.size > MOST_IDLE) void this.release(longestIdle);
  }

  async release(session: string): Promise<void> {
    const closed = this.#remove(session)?.close();
    if (closed)
      this.#closing.set(
        session,
        closed.finally(() => this.#closing.delete(session)),
      );
    await this.#closing.get(session);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#kept.keys(), ...this.#closing.keys()].map((session) => this.release(session)));
  }

  #remove(session: string): AgentChannel | undefined {
    const runtime = this.#kept.get(session);
    clearTimeout(runtime?.idle);
    this.#kept.delete(session);
    return runtime?.channel;
  }
}
