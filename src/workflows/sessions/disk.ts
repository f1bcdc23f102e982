// What a project's worktrees and saved work take on disk, and freeing what can be made again.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { hasWorktree } from '../../domain/actions.ts';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import { isClosed, type Status } from '../../domain/status.ts';
import { Git } from '../../git/git.ts';
import { changedInInstalled, isInstalled, listIgnored } from '../../git/removal/ignored.ts';
import { toText } from '../../git/removal/raw-paths.ts';
import { statAt } from '../../git/removal/transfer.ts';
import { detachWorktree, isSound } from '../../git/worktrees.ts';
import { folderSize, removeFolder } from '../../process/folders.ts';
import { keptFolder, sessionRefs, worktreesFolder, type App } from '../engine/app.ts';
import { repositoryLock } from '../engine/locks.ts';
import { Scope } from '../engine/scope.ts';
import { remainsOf } from '../worktree/dismantle.ts';
import { stampFile, uninstall } from '../worktree/set-up.ts';
import { finishCleanUp } from './close.ts';
import { purgeExpired } from './recover.ts';

/** In bytes. Files that share their blocks with the checkout's count in full. */
export interface DiskUse {
  /** The largest first. A closed session is here if its worktree had to stay. */
  worktrees: { id: string; title: string; status: Status; bytes: number }[];
  /** The clean checkouts in which checks run. */
  checks: number;
  /** Kept files, and the commits that only our refs hold. */
  saved: number;
  total: number;
}

/** Deleted sessions too. */
function scopesOf(app: App, caller: Caller, projectId: number): Scope[] {
  const { sessions } = app.store;
  const ids = [...sessions.all(projectId), ...sessions.expired(projectId, Number.MAX_SAFE_INTEGER)].map(({ id }) => id);
  return [...new Set(ids)].map((id) => new Scope(app, id, caller));
}

function checkFolders(app: App, projectId: number): string[] {
  const folder = worktreesFolder(app);
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => new RegExp(`^check-${projectId}-\\d+$`).test(name)).map((name) => join(folder, name));
}

const foldersOf = (scope: Scope): string[] =>
  hasWorktree(scope.session)
    ? [scope.place.path]
    : isClosed(scope.session.status)
      ? remainsOf(scope.app, scope.id)
      : [];

async function sizeOf(folders: string[]): Promise<number> {
  let bytes = 0;
  for (const folder of folders.filter((each) => existsSync(each))) bytes += await folderSize(folder);
  return bytes;
}

export async function diskUse(app: App, caller: Caller, projectId: number): Promise<DiskUse> {
  const scopes = scopesOf(app, caller, projectId);
  const worktrees: DiskUse['worktrees'] = [];
  for (const scope of scopes.filter((each) => foldersOf(each).length > 0)) {
    const { id, title, status } = scope.session;
    worktrees.push({ id, title, status, bytes: await sizeOf(foldersOf(scope)) });
  }
  const git = new Git(app.store.projects.get(projectId).path, { caller });
  const onlyOurs = [`--glob=${sessionRefs('*')}`, '--not', '--branches', '--remotes', '--tags'];
  const commits = Number(await git.run(['rev-list', '--objects', '--disk-usage', '--missing=allow-any', ...onlyOurs]));
  const saved = commits + (await sizeOf(scopes.map(({ id }) => keptFolder(app, id))));
  const checks = await sizeOf(checkFolders(app, projectId));
  const total = worktrees.reduce((sum, { bytes }) => sum + bytes, saved + checks);
  return { worktrees: worktrees.toSorted((one, other) => other.bytes - one.bytes), checks, saved, total };
}

/** Takes no only copy of anything, unless `saved` says to let all saved work go before its time. */
export async function freeDisk(
  app: App,
  caller: Caller,
  projectId: number,
  { saved }: { saved: boolean },
): Promise<DiskUse & { freed: number }> {
  const before = await diskUse(app, caller, projectId);
  const project = app.store.projects.get(projectId);
  // First, so that what a clean-up saves now is not let go unseen.
  await purgeExpired(app, projectId, new Git(project.path, { caller }), saved ? 0 : undefined);
  for (const scope of scopesOf(app, caller, projectId).filter((each) => isAtRest(each) && foldersOf(each).length > 0)) {
    await (isClosed(scope.session.status) ? finishCleanUp(scope) : removeInstalled(scope)).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      scope.say('error', `Its disk space could not be freed. ${error.message}`);
    });
  }
  for (const path of checkFolders(app, projectId)) {
    await app.locks.hold(`check folder ${path}`, async () => {
      const detach = () => detachWorktree({ path, commonDir: project.git_dir });
      const deleteFiles = await app.locks.hold(repositoryLock(projectId), detach);
      await deleteFiles();
    });
  }
  const after = await diskUse(app, caller, projectId);
  return { ...after, freed: Math.max(0, before.total - after.total) };
}

function isAtRest({ app, id }: Scope): boolean {
  return app.store.operations.unfinished(id).length === 0 && app.live.read(id).run?.state !== 'running';
}

/** Dependencies that are as the setup command left them. It runs again at the session's next step. */
async function removeInstalled(scope: Scope): Promise<void> {
  const { place, settings, session } = scope;
  if (!settings.setup_command || session.workspace !== 'ready' || !(await isSound(scope.repository, place))) return;
  const folders: string[] = [];
  for (const path of (await listIgnored(scope.worktree)).filter(isInstalled)) {
    const isFolder = (await statAt(place.path, path))?.isDirectory() && !toText(path).includes('\uFFFD');
    if (isFolder && (await changedInInstalled(place.path, path, stampFile(scope, place.path))).length === 0)
      folders.push(toText(path));
  }
  if (folders.length === 0 || !isAtRest(scope)) return;
  await uninstall(scope, async () => {
    for (const folder of folders) await removeFolder(join(place.path, folder));
    scope.say('notice', `Removed to free the disk, until the session is next used: ${folders.join(', ')}.`);
  });
}
