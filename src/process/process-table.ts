// The machine's processes: from /proc on Linux, and from ps on macOS.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

export interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
  /** When it began. With `pid`, this tells it from a later process that has the same id. */
  started: string;
}

export interface ProcessTable {
  /** Those whose environment holds the text that was asked for. */
  holders: number[];
  /** All but those that have ended and wait to be reaped. */
  rows(): ProcessRow[];
}

const PS_COLUMNS = 'pid=,ppid=,pgid=,state=,lstart=,command=';
const PS_LINE = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S+)\s+(\S+\s+\S+\s+\d+\s+[\d:]+\s+\d+)\s(.*)$/;

export async function readProcesses(needle: string): Promise<ProcessTable> {
  if (process.platform === 'linux') return readProc(needle);
  const options = { maxBuffer: Infinity, env: { LC_ALL: 'C' } };
  return parsePs((await promisify(execFile)('/bin/ps', ['-xEww', '-o', PS_COLUMNS], options)).stdout, needle);
}

export function parsePs(output: string, needle: string): ProcessTable {
  const [holders, rows]: [number[], ProcessRow[]] = [[], []];
  for (const line of output.split('\n')) {
    const [, pid, parent, group, state = '', started = '', command = ''] = PS_LINE.exec(line) ?? [];
    if (!pid || state.startsWith('Z')) continue;
    rows.push({ pid: Number(pid), parent: Number(parent), group: Number(group), started });
    if (command.includes(needle)) holders.push(Number(pid));
  }
  return { holders, rows: () => rows };
}

function readProc(needle: string): ProcessTable {
  const pids = readdirSync('/proc').map(Number).filter(Boolean);
  const rowOf = (pid: number): ProcessRow[] => {
    const stat = procFile(pid, 'stat');
    // The name, in brackets, may hold anything.
    const [state = '', parent, group, ...rest] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (!stat || 'ZX'.includes(state)) return [];
    return [{ pid, parent: Number(parent), group: Number(group), started: rest[16] ?? '' }];
  };
  return { holders: pids.filter((pid) => procFile(pid, 'environ').includes(needle)), rows: () => pids.flatMap(rowOf) };
}

function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return ''; // gone, or somebody else's
  }
}
