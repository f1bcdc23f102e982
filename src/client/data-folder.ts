import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Environment } from '../domain/caller.ts';

export function dataRoot(env: Environment): string {
  if (env.AGENTTY_ROOT) return resolve(env.AGENTTY_ROOT);
  return join(env.XDG_DATA_HOME || join(env.HOME || homedir(), '.local', 'share'), 'agentty-nvim');
}

/** What a running host says of itself. One that finds this file on starting knows that the last host died. */
export interface HostRecord {
  pid: number;
  socket: string;
  /** The mark that its children carry. */
  owner: string;
}

export function hostRecordPath(root: string): string {
  return join(root, 'run', 'host.json');
}

export function readHostRecord(root: string): HostRecord | undefined {
  try {
    return JSON.parse(readFileSync(hostRecordPath(root), 'utf8')) as HostRecord;
  } catch {
    return undefined;
  }
}
