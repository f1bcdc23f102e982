// Agents start tools in sessions of their own, so neither a process group nor a stored pid finds them all.
// A mark in the environment is inherited by every descendant, and a reused pid never carries it. Where it cannot be
// read (after `env -i`, in a server that renames itself, in macOS's own programs), a marked parent or group tells.
import { setTimeout as sleep } from 'node:timers/promises';
import { readProcesses, type ProcessRow, type ProcessTable } from './process-table.ts';

export const MARK_VARIABLE = 'AGENTTY_PROCESS';
const POLL_MS = 25;
/** A process may fork between being found and being killed. */
const MOST_KILLS = 5;

/** The processes whose mark starts with `prefix`, and their kin. One that was found once is found until it ends. */
export class Family {
  readonly #seen = new Set<string>();

  /** `leader` names a process that is known to belong, for as long as its id is ours. */
  constructor(
    private readonly prefix: string,
    private readonly leader: () => number | undefined = () => undefined,
  ) {}

  async find(): Promise<number[]> {
    return this.among(await readProcesses(`${MARK_VARIABLE}=${this.prefix}`));
  }

  among({ holders, rows }: ProcessTable): number[] {
    const leader = this.leader();
    if (holders.length === 0 && this.#seen.size === 0 && !leader) return [];
    const all = rows();
    const [own, others] = [all.find(({ pid }) => pid === process.pid), all.filter(({ pid }) => pid !== process.pid)];
    const [pids, groups] = [new Set<number>(), new Set<number>()];
    const belongs = (row: ProcessRow): boolean =>
      row.pid === leader ||
      holders.includes(row.pid) ||
      this.#seen.has(identity(row)) ||
      pids.has(row.parent) ||
      groups.has(row.group);
    for (let before = -1; before < pids.size;) {
      before = pids.size;
      for (const row of others.filter((each) => !pids.has(each.pid) && belongs(each))) {
        pids.add(row.pid);
        this.#seen.add(identity(row));
        // A group whose leader lives, and is not of the family, is somebody else's.
        const foreign = row.group !== row.pid && all.some(({ pid }) => pid === row.group);
        if (!foreign && row.group > 1 && row.group !== own?.group) groups.add(row.group);
      }
    }
    return [...pids];
  }

  /** Resolves to those that are still there after at most `ms`. */
  async wait(ms: number): Promise<number[]> {
    const deadline = Date.now() + ms;
    for (;;) {
      const alive = await this.find();
      if (alive.length === 0 || Date.now() >= deadline) return alive;
      await sleep(POLL_MS);
    }
  }

  /** Asks them to end, and kills those that have not after `graceMs`. False if there were none. */
  async end(graceMs: number): Promise<boolean> {
    const found = await this.find();
    if (found.length === 0) return false;
    for (const pid of found) signalIfAlive(pid, 'SIGTERM');
    let alive = await this.wait(graceMs);
    for (let kills = 0; kills < MOST_KILLS && alive.length > 0; kills += 1) {
      for (const pid of alive) signalIfAlive(pid, 'SIGKILL');
      alive = await this.wait(POLL_MS);
    }
    return true;
  }
}

const identity = ({ pid, started }: ProcessRow): string => `${pid} ${started}`;

export function signalIfAlive(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has already ended.
  }
}

export const waitForMarked = (prefix: string, ms: number): Promise<number[]> => new Family(prefix).wait(ms);
export const endMarked = (prefix: string, graceMs: number): Promise<boolean> => new Family(prefix).end(graceMs);
