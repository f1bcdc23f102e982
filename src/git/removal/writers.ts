// Other programs may write in a worktree at any moment. A file made just before a snapshot, the mark, tells their
// writes from what was saved. The system's find does the walking, several times as fast as Node.
import { existsSync, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setImmediate as yieldToClients, setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../domain/errors.ts';
import { keepStart } from '../../domain/text.ts';
import { runProgram, type RunResult } from '../../process/run.ts';
import { splitRaw, toRaw, type RawPath } from './raw-paths.ts';

const SYSTEM = { env: { PATH: `/usr/bin:/bin:/usr/sbin:${process.env.PATH}`, LC_ALL: 'C' }, timeoutMs: 3600_000 };
const COARSEST_TIME_MS = 2000;

/** Both times, since a second name for a file changes one, and an archive may set the other to anything. */
const writtenAfter = (mark: string): string[] => ['(', '-newer', mark, '-cnewer', mark, ')'];

async function find(cwd: string, args: string[]): Promise<RunResult> {
  const result = await runProgram('find', args, { ...SYSTEM, cwd });
  if (result.code === undefined) throw new UserError(`find could not look through ${cwd}. ${result.stderr}`);
  // BusyBox knows only the time of the last write.
  if (!result.stderr.includes('unrecognized: -cnewer')) return result;
  return find(
    cwd,
    args.map((arg) => (arg === '-cnewer' ? '-newer' : arg)),
  );
}

const pathsOf = ({ stdout }: RunResult): RawPath[] => splitRaw(stdout).map((path) => path.slice(2));

/** Resolves once find takes a write for later than the mark. Some file systems, and some finds, know only seconds. */
export async function placeMark(mark: string): Promise<void> {
  const trial = `${mark}.trial`;
  await writeFile(mark, '\n');
  for (let wait = 4; ; wait *= 2) {
    await writeFile(trial, '\n');
    if ((await find(dirname(mark), [trial, '-newer', mark])).stdout.length > 0) return;
    if (wait > COARSEST_TIME_MS) throw new UserError(`The clock of the disk that holds ${mark} does not advance.`);
    await sleep(wait);
  }
}

export interface Inspection {
  /** Files and folders that changed after the mark. */
  changed: RawPath[];
  /** Submodules and nested repositories. */
  repositories: RawPath[];
}

/** Also opens up folders that their owner may not read or write. They count as changed. */
export async function inspect(folder: string, mark: string): Promise<Inspection> {
  const closed = ['-type', 'd', '!', '-perm', '-700', '-exec', 'chmod', 'u+rwx', '{}', ';'];
  const tests = ['-name', '.git', '-prune', '-o', ...closed, '-o', '-cnewer', mark];
  const paths = pathsOf(await find(folder, ['.', '(', ...tests, ')', '-print0'])).filter((path) => path !== '.git');
  return {
    changed: paths.filter((path) => !path.endsWith('/.git')),
    repositories: paths.filter((path) => path.endsWith('/.git')).map((path) => path.slice(0, -'/.git'.length)),
  };
}

/** The files and links under `folder` that were written after the mark; all of them, if that is missing. */
export async function writtenSince(folder: string, mark: string): Promise<RawPath[]> {
  return pathsOf(
    await find(folder, ['.', '!', '-type', 'd', ...(existsSync(mark) ? writtenAfter(mark) : []), '-print0']),
  );
}

/** What `mv`, `cp -p` or an archive has put there since the mark, with older times. Ask before deleting anything. */
export async function arrivedSince(folder: string, mark: string): Promise<RawPath[]> {
  const tests = ['-cnewer', mark, '!', '-newer', mark, '(', '-type', 'd', '-o', '-links', '1', ')'];
  return pathsOf(await find(folder, ['.', '-mindepth', '1', ...tests, '-prune', '-print0']));
}

/** Empties `folder` but for what was written after the mark. */
export async function deleteUnchanged(folder: string, mark: string): Promise<void> {
  const tests = ['-type', 'd', '-empty', '-o', '!', '-type', 'd', '!', ...writtenAfter(mark)];
  const { stderr } = await find(folder, ['.', '-mindepth', '1', '-depth', '(', ...tests, ')', '-delete']);
  const complaints = stderr.split('\n').filter((line) => line && !/not empty|No such file/.test(line));
  if (complaints.length > 0)
    throw new UserError(`${folder} could not be removed.\n${keepStart(complaints.join('\n'), 600)}`);
}

/** The files under `folder` that one of these processes, or any of this user's, has open for writing. */
export async function openForWriting(folder: string, pids?: number[]): Promise<RawPath[]> {
  if (pids?.length === 0) return [];
  const prefix = `${toRaw(folder)}/`;
  const paths = process.platform === 'linux' ? await askProc(prefix, pids) : await askLsof(pids);
  return [...new Set(paths)].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
}

async function askProc(prefix: RawPath, pids?: number[]): Promise<RawPath[]> {
  const paths: RawPath[] = [];
  for (const pid of pids ?? readdirSync('/proc').filter(Number)) {
    for (const descriptor of unlessGone(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = `/proc/${pid}/fd/${descriptor}`;
      const path = unlessGone(() => readlinkSync(link, 'latin1'));
      if (!path?.startsWith(prefix) || path.endsWith(' (deleted)')) continue;
      // The link's own mode says how the file was opened.
      if ((unlessGone(() => lstatSync(link).mode) ?? 0) & 0o200) paths.push(path);
    }
    await yieldToClients();
  }
  return paths;
}

/** A process may end at any time, or be somebody else's. */
function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

async function askLsof(pids?: number[]): Promise<RawPath[]> {
  const args = ['-nPw', '-F', 'an', ...(pids ? ['-p', pids.join()] : ['-u', String(process.getuid?.())])];
  const { stdout } = await runProgram('lsof', args, { ...SYSTEM, cwd: '/' });
  return [...stdout.toString('latin1').matchAll(/^a[wu]\nn(.*)$/gm)].map(([, path = '']) =>
    path.replace(/\\x([\da-f]{2})/g, (_, byte: string) => String.fromCodePoint(Number.parseInt(byte, 16))),
  );
}
