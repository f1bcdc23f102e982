import { createHash } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { lstat, readFile, readlink } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, type Git } from './git.ts';

// A recorded resolution would settle a conflict unseen, and the rest would move more than this branch.
const ONLY_THIS = ['-c', 'rerere.enabled=false', '-c', 'submodule.recurse=false'];
// A rebase strips comments from the messages that it replays, and a subject may begin with "#1".
const WHOLE_MESSAGES = ['-c', 'core.commentChar=\x1f', '-c', 'commit.cleanup=strip'];
const REBASE = [...ONLY_THIS, ...WHOLE_MESSAGES, 'rebase'];
const PLAIN = ['--merge', '--quiet', '--no-autostash', '--no-autosquash', '--no-update-refs', '--empty=drop'];
const STATE = ['rebase-merge', 'rebase-apply'];
const MARKER = /^(?:(?:<{7,}|>{7,}|\|{7,})(?: .*)?|={7})$/gm;

// By which of the common ancestor (1), the base (2) and the replayed commit (3) has the file.
const KINDS: Record<string, string> = {
  '123': 'changed on both sides',
  '23': 'added on both sides',
  '13': 'deleted on the base, changed or renamed here',
  '12': 'deleted here, changed or renamed on the base',
  '1': 'renamed or deleted on both sides',
  '2': 'the name that the base gave it',
  '3': 'the name that it was given here',
};

export interface ConflictedFile {
  path: string;
  kind: string;
  /** Lines of either side that only look like markers, such as a heading's underline. */
  lookalikes: { lines: Set<string>; count: number };
  /** The file as git left it. */
  initial: FileState;
}

export interface FileState {
  digest: string;
  markers: string[];
}

/** Resolves to the conflicts at which the rebase stopped; to none when it is finished. */
export function startRebase(
  git: Git,
  onto: string,
  fork: string,
  { sign }: { sign: boolean },
): Promise<ConflictedFile[]> {
  return step(git, [...REBASE, ...PLAIN, ...(sign ? ['--gpg-sign'] : []), '--onto', onto, fork]);
}

/** New files stay untracked, for the gate to judge: an undone rebase would otherwise remove them, held ones too. */
export async function continueRebase(git: Git, resolved: string[]): Promise<ConflictedFile[]> {
  await git.run(['update-index', '--add', '--remove', '--replace', '-z', '--stdin'], { input: resolved.join('\0') });
  // A submodule's checkout lags behind during a rebase, and staging it would take the base's update back.
  const input = await git.bytes(['diff-files', '-z', '--name-only', '--ignore-submodules']);
  await git.run(['update-index', '--remove', '-z', '--stdin'], { input });
  return step(git, [...REBASE, '--continue']);
}

/** Ends a rebase where it stands, and says if there was one. Git refuses to abort one that it has half recorded. */
export function dropRebaseState(gitDir: string): boolean {
  const found = STATE.map((name) => join(gitDir, name)).filter((path) => existsSync(path));
  for (const path of [...found, join(gitDir, 'REBASE_HEAD')]) rmSync(path, { recursive: true, force: true });
  return found.length > 0;
}

/** Returns the files, the branch and last of all HEAD to `original`, whatever has been done to them meanwhile. */
export async function abandonRebase(git: Git, branch: string, original: string): Promise<void> {
  const options = ['--quiet', '--force', '--no-recurse-submodules', '--ignore-other-worktrees'];
  await git.withoutHooks().run(['checkout', ...options, '-B', branch, original, '--']);
}

async function step(git: Git, args: string[]): Promise<ConflictedFile[]> {
  const result = await git.attempt(args);
  if (result.code === 0) return [];
  const conflicts = await conflictedFiles(git);
  if (conflicts.length === 0) throw failure(args, result);
  return conflicts;
}

const pathOf = (entry: string): string => entry.slice(entry.indexOf('\t') + 1);

async function conflictedFiles(git: Git): Promise<ConflictedFile[]> {
  const byPath = new Map<string, { stages: string; lines: string[] }>();
  for (const entry of await git.list(['ls-files', '-z', '--unmerged'])) {
    const [mode, object = '', stage = ''] = entry.split(/[ \t]/, 3);
    const file = byPath.get(pathOf(entry)) ?? { stages: '', lines: [] };
    byPath.set(pathOf(entry), file);
    file.stages += stage;
    if (stage === '1' || mode === '160000') continue;
    const { stdout } = await git.attempt(['cat-file', 'blob', object]);
    file.lines = file.lines.concat(markersIn(stdout));
  }
  const files: ConflictedFile[] = [];
  for (const [path, { stages, lines }] of byPath) {
    const lookalikes = { lines: new Set(lines), count: lines.length };
    files.push({ path, kind: KINDS[stages] ?? 'in conflict', lookalikes, initial: await fileState(git, path) });
  }
  return files;
}

export async function fileState(git: Git, path: string): Promise<FileState> {
  const file = join(git.cwd, path);
  const stats = await lstat(file).catch(() => undefined);
  if (!stats || stats.isDirectory()) return { digest: stats ? 'folder' : 'absent', markers: [] };
  const bytes = stats.isSymbolicLink() ? Buffer.from(await readlink(file)) : await readFile(file);
  return { digest: createHash('sha256').update(bytes).digest('hex'), markers: markersIn(bytes) };
}

export function hasMarkers({ lookalikes }: ConflictedFile, { markers }: FileState): boolean {
  return markers.length > lookalikes.count || markers.some((line) => !lookalikes.lines.has(line));
}

function markersIn(bytes: Buffer): string[] {
  return bytes.toString('latin1').match(MARKER) ?? [];
}
