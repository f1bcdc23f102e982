// Removes a session's worktree once it has been saved. Whatever was written since is kept.
import { existsSync, lstatSync } from 'node:fs';
import { mkdir, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { toText, type RawPath } from '../../git/removal/raw-paths.ts';
import { moveOver, namesIn } from '../../git/removal/transfer.ts';
import { arrivedSince, deleteUnchanged, placeMark } from '../../git/removal/writers.ts';
import { deleteBranch, privateGitDir } from '../../git/worktrees.ts';
import { removeFolder } from '../../process/folders.ts';
import { keptFolder, scratchFolder, worktreesFolder, type App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { withRepository } from './check-out.ts';

const LEAVING_SUFFIX = '.leaving';
const MOST_SWEEPS = 20;

const markOf = ({ app, id }: Scope): string => join(scratchFolder(app, id), 'saved');
export const keptMemo = (sessionId: string): string => `kept ${sessionId}`;

/** Beside the worktree, which may have been moved to another disk. */
export const leavingFolder = ({ place, id }: Scope): string => join(dirname(place.path), id + LEAVING_SUFFIX);

/** Of a session that has no worktree: a removal that was cut short, and a folder that some program has made again. */
export function remainsOf(app: App, sessionId: string): string[] {
  const path = join(worktreesFolder(app), sessionId);
  return [path + LEAVING_SUFFIX, path].filter((each) => lstatSync(each, { throwIfNoEntry: false })?.isDirectory());
}

/** To be called just before the last snapshot. Resolves to the mark, from which later writes are told. */
export async function markSaved(scope: Scope): Promise<string> {
  const mark = markOf(scope);
  await mkdir(dirname(mark), { recursive: true, mode: 0o700 });
  await placeMark(mark);
  return mark;
}

/** Moves files to where recovery finds them. They stay out of git, since they are often secrets. */
export async function keepFiles({ app, id }: Scope, from: string, paths: RawPath[]): Promise<void> {
  if (paths.length === 0) return;
  await mkdir(keptFolder(app, id), { recursive: true, mode: 0o700 });
  for (const path of paths) await moveOver(from, keptFolder(app, id), path);
  app.store.memos.set(keptMemo(id), true);
}

/** Takes the worktree from git, and its folder out of the way. Resolves to why the branch stays, if it does. */
export function unregister(scope: Scope): Promise<string | undefined> {
  const { place, session, app, id } = scope;
  const usual = join(worktreesFolder(app), id);
  return withRepository(scope, async () => {
    if (existsSync(place.path)) await rename(place.path, leavingFolder(scope));
    if (lstatSync(usual, { throwIfNoEntry: false })?.isSymbolicLink()) await rm(usual);
    await removeFolder(privateGitDir(place));
    const refusal = await deleteBranch(scope.repository, session.branch);
    scope.update({ workspace: 'removed' });
    return refusal;
  });
}

/** Removes a folder that `unregister` left. Resolves to the names of what was newer than the snapshot, and is kept. */
export async function sweep(scope: Scope, folder: string): Promise<string[]> {
  const late = new Set<string>();
  if (!existsSync(folder)) return [];
  if (folder.endsWith(LEAVING_SUFFIX) && existsSync(markOf(scope))) {
    const arrived = (await arrivedSince(folder, markOf(scope))).filter((path) => path !== '.git');
    await keepFiles(scope, folder, arrived);
    for (const path of arrived) late.add(toText(path));
    await deleteUnchanged(folder, markOf(scope));
  }
  for (let sweeps = 0; sweeps < MOST_SWEEPS; sweeps += 1) {
    await rm(join(folder, '.git'), { force: true }).catch(() => {});
    const names = await namesIn(folder, '');
    await keepFiles(scope, folder, names);
    for (const name of names) late.add(toText(name));
    // Fails if anything has come since, and once it succeeds nothing more can come.
    await rmdir(folder).catch(() => {});
    if (!existsSync(folder)) return [...late];
  }
  throw new UserError(`${folder} could not be removed, since some program keeps writing there.`);
}
