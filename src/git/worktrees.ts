import { existsSync, mkdirSync, readFileSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { UserError } from '../domain/errors.ts';
import type { Git } from './git.ts';

/** Ends the name of a folder that is on its way out. */
export const TRASH_SUFFIX = '.trash';

/** A worktree of ours. Its folder's name is unique, so git gives its record the same name. */
export interface WorktreePlace {
  path: string;
  commonDir: string;
}

export function privateGitDir({ path, commonDir }: WorktreePlace): string {
  return join(commonDir, 'worktrees', basename(path));
}

export function lockReason(place: WorktreePlace): string | undefined {
  const file = join(privateGitDir(place), 'locked');
  return existsSync(file) ? readFileSync(file, 'utf8').trim() || 'no reason given' : undefined;
}

/** Checks out `branch`, first creating it if `start` is given; or, with no branch, `start` alone. */
export async function addWorktree(
  repository: Git,
  path: string,
  target: { branch?: string; start?: string },
): Promise<void> {
  const { branch, start } = target;
  mkdirSync(dirname(path), { recursive: true });
  const how = !branch ? ['--detach'] : start ? ['--no-track', '-b', branch] : [];
  await repository.run(['worktree', 'add', '--quiet', ...how, '--', path, start ?? branch ?? 'HEAD']);
}

/** Whether git, run at this place, finds this very worktree and no other, and the repository knows it. */
export async function isSound(git: Git, place: WorktreePlace): Promise<boolean> {
  const record = join(privateGitDir(place), 'gitdir');
  if (!existsSync(join(place.path, '.git')) || !existsSync(record)) return false;
  const result = await git.at(place.path).attempt(['rev-parse', '--show-toplevel', '--absolute-git-dir']);
  if (result.code !== 0) return false;
  const [top = '', gitDir = ''] = result.stdout.toString().split('\n');
  return realpathSync(top) === place.path && realpathSync(gitDir) === privateGitDir(place);
}

/** Joins a folder and its repository again after either lost track of the other. No file of the user's changes. */
export async function relink(git: Git, place: WorktreePlace, branch: string): Promise<void> {
  const [link, gitDir] = [join(place.path, '.git'), privateGitDir(place)];
  if (statSync(link, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UserError(`${link} has become a repository of its own. Move it out of the worktree and try again.`);
  }
  // `git worktree repair` would also rewrite other people's worktrees, and cannot replace a pruned record.
  const pruned = !existsSync(join(gitDir, 'HEAD'));
  mkdirSync(gitDir, { recursive: true });
  writeFileSync(join(gitDir, 'gitdir'), `${link}\n`);
  writeFileSync(link, `gitdir: ${gitDir}\n`);
  if (!pruned) return;
  writeFileSync(join(gitDir, 'commondir'), '../..\n');
  writeFileSync(join(gitDir, 'HEAD'), `ref: refs/heads/${branch}\n`);
  await git.at(place.path).run(['read-tree', 'HEAD']);
}

/**
 * Unregisters this worktree alone, and resolves to the step that deletes its files.
 * That step can be slow, and needs no lock.
 */
export async function detachWorktree(place: WorktreePlace): Promise<() => Promise<void>> {
  const trash = place.path + TRASH_SUFFIX;
  const empty = (): Promise<void> => rm(trash, { recursive: true, force: true, maxRetries: 3 });
  await empty();
  if (existsSync(place.path)) await rename(place.path, trash);
  await rm(privateGitDir(place), { recursive: true, force: true });
  return empty;
}

/** Leaves a branch that somebody has checked out. */
export async function deleteBranch(repository: Git, branch: string): Promise<boolean> {
  const { code, stderr } = await repository.attempt(['branch', '--quiet', '--delete', '--force', '--', branch]);
  return code === 0 || /not found/.test(stderr);
}

export async function updateSubmodules(git: Git): Promise<void> {
  if (!existsSync(join(git.cwd, '.gitmodules'))) return;
  await git.run(['submodule', '--quiet', 'update', '--init', '--recursive', '--checkout']);
}
