// Copying and removing folders of any size. The system's cp is several times faster than Node's, and can clone.
import { chmod, lstat, mkdir, readdir, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf } from '../domain/errors.ts';
import { runProgram } from './run.ts';

const CLONING = process.platform === 'darwin' ? '-c' : '--reflink=auto';
const SYSTEM = { PATH: `/usr/bin:/bin:${process.env.PATH}`, LC_ALL: 'C' };
const MOST_COPIERS = 4;
const MOST_ARGUMENTS = 1000;
const DAY_MS = 86_400_000;

export interface CopyOptions {
  signal?: AbortSignal;
  /** So many more files, links and folders are done. */
  onCopied(count: number): void;
}

/** Copies a folder with its links, modes and times. Resolves to cp's complaints about what it could not copy. */
export async function copyFolder(source: string, copy: string, options: CopyOptions): Promise<string[]> {
  await mkdir(dirname(copy), { recursive: true });
  const [names, { mode }] = await Promise.all([readdir(source), lstat(source)]);
  await mkdir(copy, { mode: mode | 0o700 });
  const copiers = Math.min(availableParallelism(), MOST_COPIERS);
  const size = Math.min(Math.ceil(names.length / copiers), MOST_ARGUMENTS);
  const complaints: string[] = [];
  const work = async (): Promise<void> => {
    while (names.length > 0) complaints.push(...(await copyInto(copy, source, names.splice(0, size), options)));
  };
  // All have ended before a stop is passed on, so that the caller can remove what they wrote.
  const ends = await Promise.allSettled(Array.from({ length: copiers }, work));
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
  return complaints;
}

async function copyInto(copy: string, source: string, names: string[], options: CopyOptions): Promise<string[]> {
  const attempt = async (flag: string): Promise<string[] | undefined> => {
    let [complaints, rest] = [[] as string[], ''];
    const { code, stderr } = await runProgram('cp', ['-av', flag, '--', ...names, copy], {
      cwd: source,
      env: SYSTEM,
      signal: options.signal,
      timeoutMs: DAY_MS,
      onOutput(chunk) {
        const lines = (rest + chunk).split('\n');
        rest = lines.pop() ?? '';
        options.onCopied(lines.length);
        if (chunk.includes('cp: ')) complaints = complaints.concat(chunk.match(/\bcp: .*/g) ?? []);
      },
    });
    if (code === 0) return undefined;
    return complaints.length > 0 ? complaints : [stderr || 'cp failed'];
  };
  const complaints = await attempt(CLONING);
  const cannotClone = complaints?.some((line) => /option|clonefile/.test(line));
  return (cannotClone ? await attempt('-f') : complaints) ?? [];
}

/** Also removes what is in read-only folders, such as Go's module cache. */
export async function removeFolder(path: string): Promise<void> {
  const remove = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
  try {
    await remove();
  } catch (error) {
    if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM') throw error;
    await makeWritable(path);
    await remove();
  }
}

async function makeWritable(folder: string): Promise<void> {
  await chmod(folder, 0o700).catch(() => {});
  for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => []))
    if (entry.isDirectory()) await makeWritable(join(folder, entry.name));
}

/** Bytes on disk. A file with several names in it counts once. */
export async function folderSize(path: string, signal?: AbortSignal): Promise<number> {
  const { stdout } = await runProgram('du', ['-sk', '--', path], { cwd: '/', env: SYSTEM, signal, timeoutMs: DAY_MS });
  return (Number.parseInt(stdout.toString(), 10) || 0) * 1024;
}
