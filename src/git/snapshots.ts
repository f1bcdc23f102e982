import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { copyFile, lstat, rm, stat, utimes } from 'node:fs/promises';
import type { Environment } from '../domain/caller.ts';
import { failure, type Git } from './git.ts';
import { fileAtName, joinWithNul, treeChanges } from './trees.ts';

// Snapshots are not the user's commits, and must work for a user who has set no identity.
export const IDENTITY = {
  GIT_AUTHOR_NAME: 'agentty.nvim',
  GIT_AUTHOR_EMAIL: 'agentty@localhost',
  GIT_COMMITTER_NAME: 'agentty.nvim',
  GIT_COMMITTER_EMAIL: 'agentty@localhost',
};

// Snapshots must hold what is there, however git would rather have its line endings.
const ADD_ALL = ['-c', 'core.safecrlf=false', 'add', '--all', '--sparse', '--ignore-errors'];
const NO_COMMIT_YET = /^error: '(.*)' does not have a commit checked out\n(error: unable to index file .*\n?)?/gm;

/** A worktree at one moment. */
export interface Disk {
  head: string;
  headTree: string;
  tree: string;
  /** The folder in which git looks for its hooks. */
  hooks: string;
  /** Git's words, if some file could not be read. */
  missed?: string;
  /** Nested repositories without a commit, of which git can record nothing. */
  unborn: string[];
}

export interface Captured extends Disk {
  /** `head` itself when nothing is uncommitted, else a child of it. */
  commit: string;
}

export async function capture(git: Git, also?: Buffer[]): Promise<Captured> {
  return withCommit(git, await readDisk(git, also));
}

export async function withCommit(git: Git, disk: Disk): Promise<Captured> {
  return { ...disk, commit: disk.tree === disk.headTree ? disk.head : await looseCommit(git, disk.tree, disk.head) };
}

/**
 * Records every file that is not ignored, and those named `also`. Touches neither the index nor a ref, and takes none
 * of git's locks.
 */
export async function readDisk(git: Git, also: Buffer[] = []): Promise<Disk> {
  const facts = await git.run([
    'rev-parse',
    '--path-format=absolute',
    '--git-path',
    'index',
    '--git-path',
    'hooks',
    'HEAD',
    'HEAD^{tree}',
    '--',
  ]);
  const [index = '', hooks = '', head = '', headTree = ''] = facts.split('\n');
  const env = { GIT_INDEX_FILE: `${index}-agentty-${randomUUID()}` };
  try {
    await copyIndex(index, env.GIT_INDEX_FILE);
    const complaints = await addAll(git, env);
    if (also.length > 0) await git.run(['update-index', '--add', '-z', '--stdin'], { env, input: joinWithNul(also) });
    const tree = await git.run(['write-tree'], { env });
    const missed = complaints.replace(NO_COMMIT_YET, '');
    return {
      ...{ head, headTree, tree, hooks },
      missed: /^(error|fatal):/m.test(missed) ? missed.trim() : undefined,
      unborn: [...complaints.matchAll(NO_COMMIT_YET)].map(([, path = '']) => path),
    };
  } finally {
    await rm(env.GIT_INDEX_FILE, { force: true });
  }
}

/** `captured`, with the ignored files that checking out `target` would overwrite without a word. */
export async function captureUnder(git: Git, captured: Disk, target: string): Promise<Captured> {
  const arriving = (await treeChanges(git, captured.tree, target)).filter(({ old }) => !old);
  const stats = await Promise.all(arriving.map(({ name }) => lstat(fileAtName(git, name)).catch(() => undefined)));
  const inTheWay = arriving.flatMap(({ name }, index) => (stats[index]?.isDirectory() === false ? name : []));
  return inTheWay.length > 0 ? capture(git, inTheWay) : withCommit(git, captured);
}

/** Resolves to git's words on what it could not add. */
async function addAll(git: Git, env?: Environment): Promise<string> {
  const added = await git.attempt(ADD_ALL, { env });
  if (added.code !== 0 && added.code !== 1) throw failure(ADD_ALL, added);
  return added.code === 1 ? added.stderr : '';
}

/** A commit of ours that is on no branch. */
export function looseCommit(git: Git, tree: string, parent: string): Promise<string> {
  return git.run(['commit-tree', '--no-gpg-sign', '-p', parent, '-m', 'Uncommitted work', tree], { env: IDENTITY });
}

export async function isLooseCommit(git: Git, commit: string): Promise<boolean> {
  const author = await git.run(['rev-list', '--no-commit-header', '--format=%ae', '--max-count=1', commit, '--']);
  return author === IDENTITY.GIT_AUTHOR_EMAIL;
}

/** Writes these files as `commit` has them, or removes those that it lacks. The index stays as it is. */
export async function restoreFiles(git: Git, commit: string, names: Buffer[]): Promise<void> {
  if (names.length === 0) return;
  const args = ['restore', '--worktree', `--source=${commit}`, '--pathspec-from-file=-', '--pathspec-file-nul'];
  await git.withoutHooks().run(['--literal-pathspecs', ...args], { input: joinWithNul(names) });
}

/** Keeps the time, by which git tells which files may have changed within the same second. */
async function copyIndex(index: string, copy: string): Promise<void> {
  if (!existsSync(index)) return;
  const time = Math.floor((await stat(index)).mtimeMs) / 1000;
  await copyFile(index, copy);
  await utimes(copy, time, time);
}

/** Makes one of our worktrees as it was when captured. Whatever it holds now must have been saved. */
export async function restore(git: Git, { head, commit }: { head: string; commit: string }): Promise<void> {
  // Staged first, so that git removes the untracked files which the snapshot lacks, and no ignored one.
  await addAll(git);
  await git.run(['read-tree', '--reset', '-u', '--no-recurse-submodules', commit]);
  await git.run(['reset', '--quiet', head, '--']);
}
