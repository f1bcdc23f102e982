// Agents start tools in sessions of their own, so neither a process group nor a stored pid finds them all.
// A mark in the environment is inherited by every descendant, and a reused pid never carries it.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const MARK_VARIABLE = 'AGENTTY_PROCESS';
const POLL_MS = 25;

/** The processes whose mark starts with `prefix`. */
async function findMarked(prefix: string): Promise<number[]> {
  const needle = `${MARK_VARIABLE}=${prefix}`;
  const found = process.platform === 'linux' ? searchProc(needle) : await searchPs(needle);
  return found.filter((pid) => pid !== process.pid);
}

function searchProc(needle: string): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => {
      try {
        return pid > 0 && readFileSync(`/proc/${pid}/environ`).includes(needle);
      } catch {
        return false; // gone, or somebody else's
      }
    });
}

async function searchPs(needle: string): Promise<number[]> {
  const { stdout } = await promisify(execFile)('/bin/ps', ['-xEww', '-o', 'pid=,command='], { maxBuffer: Infinity });
  return stdout
    .split('\n')
    .filter((line) => line.includes(needle))
    .map((line) => Number.parseInt(line, 10));
}

export function signalIfAlive(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has already ended.
  }
}

/** Resolves to the marked processes that are still there after at most `ms`. */
export async function waitForMarked(prefix: string, ms: number): Promise<number[]> {
  const deadline = Date.now() + ms;
  for (;;) {
    const alive = await findMarked(prefix);
    if (alive.length === 0 || Date.now() >= deadline) return alive;
    await sleep(POLL_MS);
  }
}

/** Asks the marked processes to end, and kills those that have not after `graceMs`. False if there were none. */
export async function endMarked(prefix: string, graceMs: number): Promise<boolean> {
  const alive = await findMarked(prefix);
  if (alive.length === 0) return false;
  for (const pid of alive) signalIfAlive(pid, 'SIGTERM');
  for (const pid of await waitForMarked(prefix, graceMs)) signalIfAlive(pid, 'SIGKILL');
  return true;
}
