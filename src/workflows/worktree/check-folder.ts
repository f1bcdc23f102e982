// Worktrees of the project's own, in which a check sees a candidate and nothing else. They are reused, to keep installs.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { covering } from '../../domain/doubts.ts';
import { detachWorktree, isSound, privateGitDir } from '../../git/worktrees.ts';
import { worktreesFolder } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { checkOut, withRepository } from './check-out.ts';
import { setUpIfStale, stampFile } from './set-up.ts';
import { removeFolder } from '../../process/folders.ts';

const inUse = new Set<string>();

/** Runs `body` in a checkout of `commit` that is set up as a new worktree would be. */
export function inCheckFolder<Result>(
  scope: Scope,
  commit: string,
  body: (folder: string) => Promise<Result>,
): Promise<Result> {
  const { app, projectId, signal } = scope;
  // One more than the train needs, for a check on request.
  const limit = (): number => scope.settings.parallel_checks + 1;
  const onWait = (): void => scope.progress("Waiting for another session's check");
  const folderAt = (number: number): string => join(worktreesFolder(app), `check-${projectId}-${number}`);
  const withOne = async (): Promise<Result> => {
    let number = 1;
    while (inUse.has(folderAt(number))) number += 1;
    const folder = folderAt(number);
    inUse.add(folder);
    const run = (): Promise<Result> => prepare(scope, folder, commit).then(() => body(folder));
    return app.locks.hold(`check folder ${folder}`, run, { signal }).finally(() => inUse.delete(folder));
  };
  return app.locks.hold(`check folders ${projectId}`, withOne, { signal, limit, onWait });
}

async function prepare(scope: Scope, folder: string, commit: string): Promise<void> {
  const place = { path: folder, commonDir: scope.project.git_dir };
  const git = scope.repository.at(folder);
  const record = join(privateGitDir(place), 'agentty-installed');
  const untracked = (): Promise<string[]> => git.list(['ls-files', '-z', '--others', '--directory']);
  scope.progress('Preparing a clean checkout');
  const switching = ['checkout', '--quiet', '--force', '--detach', '--no-recurse-submodules', commit, '--'];
  const isReusable = existsSync(record) && (await isSound(scope.repository, place));
  if (
    isReusable &&
    (
      await git
        .withoutHooks()
        .attempt(switching)
        .catch(() => undefined)
    )?.code === 0
  ) {
    // What an earlier check built could stand in for a file that this candidate lacks.
    const installed = new Set(readFileSync(record, 'utf8').split('\0').filter(Boolean));
    for (const path of await untracked()) if (!covering(installed, path)) await removeFolder(join(folder, path));
    if ([...installed].some((path) => !existsSync(join(folder, path))))
      rmSync(stampFile(scope, folder), { force: true });
  } else {
    const deleteFiles = await withRepository(scope, () => detachWorktree(place));
    await deleteFiles();
    await withRepository(scope, () => checkOut(scope, folder, { start: commit }));
  }
  await setUpIfStale(scope, folder);
  writeFileSync(record, (await untracked()).join('\0'));
}
