import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { copyFile, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, type Git } from './git.ts';
import { dirtyPaths } from './queries.ts';

// Snapshots are not the user's commits, and must work for a user who has set no identity.
export const IDENTITY = {
  GIT_AUTHOR_NAME: 'agentty.nvim',
  GIT_AUTHOR_EMAIL: 'agentty@localhost',
  GIT_COMMITTER_NAME: 'agentty.nvim',
  GIT_COMMITTER_EMAIL: 'agentty@localhost',
};

export interface Captured {
  head: string;
  tree: string;
  /** `head` itself when nothing is uncommitted, else a child of it. */
  commit: string;
  /** Git's words, if some file could not be read. */
  missed?: string;
}

/** Records every file that is not ignored. Touches neither the index nor a ref, and takes none of git's locks. */
export async function capture(git: Git): Promise<Captured> {
  const facts = await git.run([
    'rev-parse',
    '--path-format=absolute',
    '--git-path',
    'index',
    'HEAD',
    'HEAD^{tree}',
    '--',
  ]);
  const [index = '', head = '', headTree = ''] = facts.split('\n');
  const env = { GIT_INDEX_FILE: `${index}-agentty-${randomUUID()}` };
  try {
    await copyIndex(index, env.GIT_INDEX_FILE);
    const args = ['-c', 'core.safecrlf=false', 'add', '--all', '--sparse', '--ignore-errors'];
    const added = await git.attempt(args, { env });
    if (added.code !== 0 && added.code !== 1) throw failure(args, added);
    const missed = added.code === 1 ? added.stderr.trim() : undefined;
    const tree = await git.run(['write-tree'], { env });
    if (tree === headTree) return { head, tree, commit: head, missed };
    const snapshot = ['commit-tree', '--no-gpg-sign', '-p', head, '-m', 'Uncommitted work', tree];
    return { head, tree, commit: await git.run(snapshot, { env: IDENTITY }), missed };
  } finally {
    await rm(env.GIT_INDEX_FILE, { force: true });
  }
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
  await git.run(['-c', 'core.safecrlf=false', 'add', '--all', '--sparse']);
  await git.run(['read-tree', '--reset', '-u', '--no-recurse-submodules', commit]);
  await git.run(['reset', '--quiet', head, '--']);
}

/** Submodules and nested repositories that hold something which exists nowhere else. A snapshot has only their names. */
export async function nestedWork(git: Git, tree: string): Promise<string[]> {
  const entries = await git.list(['ls-tree', '-r', '-d', '-z', tree]);
  const links = entries
    .filter((entry) => entry.startsWith('160000'))
    .map((entry) => entry.slice(entry.indexOf('\t') + 1));
  const holding: string[] = [];
  for (const path of links.filter((link) => existsSync(join(git.cwd, link, '.git')))) {
    const nested = git.at(join(git.cwd, path));
    const unpushed = await nested.run(['rev-list', '--max-count=1', '--all', '--not', '--remotes', '--tags']);
    if (unpushed || (await dirtyPaths(nested)).length > 0) holding.push(path);
    else holding.push(...(await nestedWork(nested, 'HEAD')).map((inner) => join(path, inner)));
  }
  return holding;
}
