// Compares and edits trees without a worktree. File names pass through as bytes, whatever their encoding.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TreeEntry } from '../domain/session/landing.ts';
import { factBytes } from './facts.ts';
import type { Git } from './git.ts';

export const GITLINK = '160000';
const RAW = ['diff-tree', '-r', '-z', '--raw', '--no-renames', '--ignore-submodules=none'];
const PLAIN_INDEX = ['core.sparseCheckout', 'index.sparse', 'core.splitIndex', 'core.fsmonitor'].flatMap((key) => [
  '-c',
  `${key}=false`,
]);

export interface TreeChange {
  /** For people, and for records. */
  path: string;
  /** The name as git has it. */
  name: Buffer;
  old?: TreeEntry;
  now?: TreeEntry;
}

export function splitAtNul(bytes: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let start = 0, end; (end = bytes.indexOf(0, start)) >= 0; start = end + 1)
    fields.push(bytes.subarray(start, end));
  return fields;
}

export const joinWithNul = (fields: Buffer[]): Buffer =>
  Buffer.concat(fields.flatMap((field) => [field, Buffer.of(0)]));

export const fileAtName = ({ cwd }: Git, name: Buffer): Buffer => Buffer.concat([Buffer.from(`${cwd}/`), name]);

function parseRawDiff(bytes: Buffer): TreeChange[] {
  const fields = splitAtNul(bytes);
  const entry = (mode = '', object = ''): TreeEntry | undefined => (Number(mode) ? { mode, object } : undefined);
  return fields.flatMap((name, index) => {
    if (index % 2 === 0) return [];
    const [oldMode, mode, oldObject, object] = String(fields[index - 1])
      .slice(1)
      .split(' ');
    return { path: name.toString(), name, old: entry(oldMode, oldObject), now: entry(mode, object) };
  });
}

export async function treeChanges(git: Git, from: string, to: string): Promise<TreeChange[]> {
  return from === to ? [] : parseRawDiff(await factBytes(git, [from, to], [...RAW, from, to, '--']));
}

/** Each pair is a commit, and the one to compare it with. */
export async function commitChanges(git: Git, pairs: [string, string][]): Promise<TreeChange[]> {
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  return parseRawDiff(await git.bytes([...RAW, '--no-commit-id', '--stdin'], { input }));
}

/** What `update-index -z --index-info` takes to give each path its `old` entry, or to remove it. */
export function oldEntries(changes: Pick<TreeChange, 'name' | 'old'>[], objectLength: number): Buffer {
  const removal = { mode: '0', object: '0'.repeat(objectLength) };
  // Removals first, since a file may come back where a folder goes.
  const ordered = changes.toSorted((one, other) => Number(Boolean(one.old)) - Number(Boolean(other.old)));
  return joinWithNul(
    ordered.map(({ name, old = removal }) => Buffer.concat([Buffer.from(`${old.mode} ${old.object}\t`), name])),
  );
}

/** `tree`, with these changes taken back. */
export async function treeWithout(git: Git, tree: string, changes: TreeChange[]): Promise<string> {
  if (changes.length === 0) return tree;
  const folder = await mkdtemp(join(tmpdir(), 'agentty-tree-'));
  const env = { GIT_INDEX_FILE: join(folder, 'index') };
  try {
    await git.run([...PLAIN_INDEX, 'read-tree', tree], { env });
    const input = oldEntries(changes, tree.length);
    await git.run([...PLAIN_INDEX, 'update-index', '-z', '--index-info'], { env, input });
    return await git.run([...PLAIN_INDEX, 'write-tree'], { env });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Which of these files and folders a tree has. A folder ends with a slash. */
export async function presentIn(git: Git, tree: string, paths: string[]): Promise<Set<string>> {
  const plain = paths.filter((path) => !path.includes('\n'));
  if (plain.length === 0) return new Set();
  const input = plain.map((path) => `${tree}:${path.replace(/\/$/, '')}\n`).join('');
  const answers = (await git.run(['cat-file', '--batch-check=%(objecttype)'], { input })).split('\n');
  return new Set(plain.filter((_, index) => !answers[index]?.endsWith(' missing')));
}

/** Those that the worktree's rules ignore, whether git tracks them or not. */
export async function ignoredAmong(worktree: Git, changes: TreeChange[]): Promise<TreeChange[]> {
  if (changes.length === 0) return [];
  const asked = ({ name }: TreeChange): Buffer => Buffer.concat([Buffer.from('./'), name]);
  const input = joinWithNul(changes.map(asked));
  const { stdout } = await worktree.attempt(['check-ignore', '--no-index', '-z', '--stdin'], { input });
  const ignored = new Set(splitAtNul(stdout).map((name) => name.toString('latin1')));
  return changes.filter((change) => ignored.has(asked(change).toString('latin1')));
}

/** The ignored files of a worktree. A folder that holds nothing else is named once, with a slash. */
export function ignoredIn(worktree: Git): Promise<string[]> {
  return worktree.list(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']);
}
