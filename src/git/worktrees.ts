import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { UserError } from '../domain/errors.ts';
import { keepEnd } from '../domain/text.ts';
import { removeFolder } from '../process/folders.ts';
import type { RunResult } from '../process/run.ts';
import { failure, type Git } from './git.ts';

/** Ends the name of a folder that is on its way out. */
export const TRASH_SUFFIX = '.trash';

/** A worktree of ours. Its folder's name is unique, so git gives its record the same name. */
export interface WorktreePlace {
  path: string;
  commonDir: string;
  /** The record's name, once the folder has been moved. */
  name?: string;
}

export function privateGitDir({ path, commonDir, name }: WorktreePlace): string {
  return join(commonDir, 'worktrees', name ?? basename(path));
}

export function lockReason(place: WorktreePlace): string | undefined {
  const file = join(privateGitDir(place), 'locked');
  return existsSync(file) ? readFileSync(file, 'utf8').trim() || 'no reason given' : undefined;
}

/** The place of a worktree that `git worktree move` has put elsewhere, or that a link leads to; else `place` itself. */
export function whereNow(place: WorktreePlace): WorktreePlace {
  try {
    const record = privateGitDir(place);
    const path = realpathSync.native(existsSync(place.path) ? place.path : folderOf(record));
    return path !== place.path && recordOf(path) === record ? { ...place, path, name: basename(record) } : place;
  } catch {
    return place;
  }
}

const folderOf = (record: string): string =>
  dirname(resolve(record, readFileSync(join(record, 'gitdir'), 'utf8').replace(/\n$/, '')));

const recordOf = (folder: string): string =>
  realpathSync(resolve(folder, readFileSync(join(folder, '.git'), 'utf8').replace(/^gitdir: |\n$/g, '')));

/** Also by a link that leads nowhere, perhaps to a disk that is not mounted. */
export const isOccupied = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

export const isEmptied = (path: string): boolean => readdirSync(path).every((name) => name === '.git');

/** Why the folder is not ours to link to the repository, if it is not. */
function whyForeign(place: WorktreePlace): string | undefined {
  const link = join(place.path, '.git');
  if (!lstatSync(place.path).isDirectory())
    return `${place.path} is a link or a file, and no longer the session's worktree. Remove it`;
  if (statSync(link, { throwIfNoEntry: false })?.isDirectory())
    return `${link} has become a repository of its own. Move it out of the worktree`;
  try {
    const record = recordOf(place.path);
    if (basename(record) === basename(privateGitDir(place))) return undefined;
    return `${place.path} has become another worktree, that of ${record}. Move it elsewhere`;
  } catch {
    return undefined;
  }
}

/**
 * Checks out `branch`, first creating it if `start` is given; or, with no branch, `start` alone. A sparse checkout
 * that `repository` runs in hands its patterns on. A failed post-checkout hook undoes nothing, as in git.
 */
export async function addWorktree(
  repository: Git,
  path: string,
  target: { branch?: string; start?: string; skipHooks?: boolean },
): Promise<{ hookFailure?: string }> {
  const { branch, start, skipHooks } = target;
  const config = skipHooks ? ['-c', 'core.hooksPath=/dev/null'] : [];
  mkdirSync(dirname(path), { recursive: true });
  const how = !branch ? ['--detach'] : start ? ['--no-track', '-b', branch] : [];
  const add = (...options: string[]): string[] => [...config, 'worktree', 'add', '--quiet', ...options];
  const args = add(...how, '--', path, start ?? branch ?? 'HEAD');
  const existed = existsSync(path);
  const result = await repository.attempt(args);
  if (result.code === 0) return {};
  // Git takes the folder away again after any failure but the hook's.
  if (!existed && existsSync(join(path, '.git'))) return hookOutcome(result);
  if (!/smudge filter git-crypt failed/.test(result.stderr)) throw failure(args, result);
  await repository.run(add('--no-checkout', ...(branch ? [] : how), '--', path, branch ?? start ?? 'HEAD'));
  return checkOutEncrypted(repository.at(path), config);
}

/** The last steps of `git worktree add`, with the keys in place before any file is. */
async function checkOutEncrypted(worktree: Git, config: string[]): Promise<{ hookFailure?: string }> {
  const [gitDir = '', head = ''] = (await worktree.run(['rev-parse', '--absolute-git-dir', 'HEAD'])).split('\n');
  shareCryptKeys(gitDir);
  await worktree.run(['reset', '--hard', '--quiet', '--no-recurse-submodules']);
  const hook = ['post-checkout', '--', '0'.repeat(head.length), head, '1'];
  return hookOutcome(await worktree.attempt([...config, 'hook', 'run', '--ignore-missing', ...hook]));
}

function hookOutcome({ code, stdout, stderr }: RunResult): { hookFailure?: string } {
  if (code === 0) return {};
  return { hookFailure: keepEnd(`${stdout.toString()}${stderr}`.trim(), 4000) || '(no output)' };
}

/** git-crypt looks for its keys in each worktree's private git folder. A link follows `git-crypt lock`. */
function shareCryptKeys(gitDir: string): void {
  const [records, own] = [dirname(gitDir), join(gitDir, 'git-crypt')];
  const hasKeys = (folder: string): boolean => existsSync(join(folder, 'keys'));
  const keys = [dirname(records), ...readdirSync(records).map((name) => join(records, name))]
    .map((folder) => join(folder, 'git-crypt'))
    .find(hasKeys);
  if (!keys || hasKeys(own)) return;
  rmSync(own, { recursive: true, force: true });
  symlinkSync(relative(gitDir, realpathSync(keys)), own);
}

/** Whether git, run at this place, finds this very worktree and no other, and the repository knows it. */
export async function isSound(git: Git, place: WorktreePlace): Promise<boolean> {
  const record = join(privateGitDir(place), 'gitdir');
  if (!existsSync(join(place.path, '.git')) || !existsSync(record)) return false;
  if (isPlainlySound(place)) return true;
  const result = await git.at(place.path).attempt(['rev-parse', '--show-toplevel', '--absolute-git-dir']);
  if (result.code !== 0) return false;
  const [top = '', gitDir = ''] = result.stdout.toString().split('\n');
  return realpathSync(top) === realpathSync(place.path) && realpathSync(gitDir) === privateGitDir(place);
}

/** The usual case, told without starting git: both links are whole, and no setting leads elsewhere. */
function isPlainlySound(place: WorktreePlace): boolean {
  const record = privateGitDir(place);
  const read = (name: string): string => readFileSync(join(record, name), 'utf8');
  try {
    const isLinked = recordOf(place.path) === record && read('commondir') === '../..\n';
    return isLinked && /^(ref: refs\/|[0-9a-f]{40})/.test(read('HEAD')) && !existsSync(join(record, 'config.worktree'));
  } catch {
    return false;
  }
}

/** Joins a folder and its repository again after either lost track of the other. No file of the user's changes. */
export async function relink(git: Git, place: WorktreePlace, branch: string): Promise<void> {
  const [link, gitDir] = [join(place.path, '.git'), privateGitDir(place)];
  const foreign = whyForeign(place);
  if (foreign) throw new UserError(`${foreign} and try again.`);
  // `git worktree repair` would also rewrite other people's worktrees, and cannot replace a pruned record.
  const pruned = !existsSync(join(gitDir, 'HEAD'));
  mkdirSync(gitDir, { recursive: true });
  writeFileSync(join(gitDir, 'gitdir'), `${link}\n`);
  rmSync(link, { force: true });
  writeFileSync(link, `gitdir: ${gitDir}\n`);
  if (!pruned) return;
  shareCryptKeys(gitDir);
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
  const empty = (): Promise<void> => removeFolder(trash);
  await empty();
  if (existsSync(place.path)) await rename(place.path, trash);
  await removeFolder(privateGitDir(place));
  return empty;
}

/** Resolves to git's refusal, as of a branch that somebody has checked out. */
export async function deleteBranch(repository: Git, branch: string): Promise<string | undefined> {
  const args = ['branch', '--quiet', '--delete', '--force', '--', branch];
  const result = await repository.attempt(args);
  return result.code === 0 || /branch '.*' not found/.test(result.stderr) ? undefined : failure(args, result).message;
}
