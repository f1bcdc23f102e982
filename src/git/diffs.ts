import { LIMITS } from '../domain/limits.ts';
import { failure, type Git } from './git.ts';

// Plumbing ignores most settings that change a diff; these are the rest.
const DIFF = ['-c', 'core.quotePath=false', '-c', 'diff.suppressBlankEmpty=false', 'diff-tree', '-r'];

export interface FileChange {
  path: string;
  old_path?: string;
  status: string;
  added: number;
  removed: number;
  binary: boolean;
}

export async function changedFiles(git: Git, from: string, to: string): Promise<FileChange[]> {
  const fields = (await git.run([...DIFF, '-M', '-z', '--raw', '--numstat', from, to, '--'])).split('\0').values();
  const next = (): string => fields.next().value ?? '';
  const files: FileChange[] = [];
  let field = next();
  for (; field.startsWith(':'); field = next()) {
    const status = field.charAt(field.lastIndexOf(' ') + 1);
    const old_path = status === 'R' ? next() : undefined;
    files.push({ path: next(), old_path, status, added: 0, removed: 0, binary: false });
  }
  for (const file of files) {
    const [added, removed] = field.split('\t');
    Object.assign(file, added === '-' ? { binary: true } : { added: Number(added), removed: Number(removed) });
    if (file.old_path !== undefined) void [next(), next()];
    field = next();
  }
  return files;
}

export function totals(files: FileChange[]): { added: number; removed: number } {
  const sum = (key: 'added' | 'removed'): number => files.reduce((total, file) => total + file[key], 0);
  return { added: sum('added'), removed: sum('removed') };
}

/** Both names of a renamed file. */
export function changedPaths(git: Git, from: string, to: string): Promise<string[]> {
  return git.list([...DIFF, '-z', '--name-only', '--no-renames', from, to, '--']);
}

export interface PatchOptions {
  prefixes?: [old: string, current: string];
  maxBytes?: number;
}

/** Past `maxBytes` the patch ends at a whole line. */
export async function patchOf(
  git: Git,
  from: string,
  to: string,
  options: PatchOptions = {},
): Promise<{ patch: string; cut: boolean }> {
  const { prefixes: [old, current] = ['a/', 'b/'], maxBytes = LIMITS.diffBytes } = options;
  const args = [...DIFF, '-M', '--patch', `--src-prefix=${old}`, `--dst-prefix=${current}`, from, to, '--'];
  const result = await git.attempt(args, { maxBytes });
  const cut = result.ended === 'too-much-output';
  if (!cut && result.code !== 0) throw failure(args, result);
  const end = cut ? result.stdout.lastIndexOf('\n', maxBytes) + 1 : undefined;
  return { patch: result.stdout.toString('utf8', 0, end), cut };
}

export async function fileAt(git: Git, revision: string, path: string): Promise<string> {
  const args = ['cat-file', 'blob', `${revision}:${path}`];
  const result = await git.attempt(args, { maxBytes: LIMITS.diffBytes });
  if (result.ended === 'too-much-output') return `${result.stdout.toString()}\n[cut: the file is larger]\n`;
  if (result.code !== 0) throw failure(args, result);
  return result.stdout.toString();
}

/** Merges two commits in memory. */
export async function trialMerge(git: Git, one: string, other: string): Promise<{ tree: string; conflicts: string[] }> {
  const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', one, other];
  const result = await git.attempt(args);
  const [tree, ...conflicts] = result.stdout.toString().split('\0').filter(Boolean);
  if (!tree || (result.code !== 0 && result.code !== 1)) throw failure(args, result);
  return { tree, conflicts: [...new Set(conflicts)] };
}

/** The paths in which each pair of commits conflicts. */
export async function conflictsOfPairs(git: Git, pairs: [string, string][]): Promise<string[][]> {
  if (pairs.length === 0) return [];
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  const { code, stdout } = await git.attempt(['merge-tree', '--stdin', '--name-only', '--no-messages'], { input });
  const records = stdout.toString().split('\0\0').slice(0, -1);
  if (code === 0 && records.length === pairs.length)
    return records.map((record) => [...new Set(record.split('\0').slice(2))]);
  // Git 2.38 takes one pair at a time.
  const conflicts: string[][] = [];
  for (const pair of pairs) conflicts.push((await trialMerge(git, ...pair)).conflicts);
  return conflicts;
}

/** Tracked files, and untracked ones that are not ignored. */
export function listFiles(git: Git): Promise<string[]> {
  return git.list(['ls-files', '-z', '--cached', '--others', '--exclude-standard', '--deduplicate']);
}

export function listFilesAt(git: Git, revision: string): Promise<string[]> {
  return git.list(['ls-tree', '-r', '-z', '--name-only', revision]);
}
