// Saves all that a closing session holds, and decides whether its worktree may go.
import { hasWorktree } from '../../domain/actions.ts';
import { messageOf, UserError } from '../../domain/errors.ts';
import { someOf } from '../../domain/text.ts';
import { toText, type RawPath } from '../../git/removal/raw-paths.ts';
import { statAt } from '../../git/removal/transfer.ts';
import { findUnsaved, notIgnored, stagedOnly, type Unsaved } from '../../git/removal/unsaved.ts';
import { inspect, openForWriting } from '../../git/removal/writers.ts';
import { capture, type Captured } from '../../git/snapshots.ts';
import { isEmptied, isOccupied, isSound, lockReason, privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { markSaved } from '../worktree/dismantle.ts';
import { lastKnownWork, relinkWorktree, type KnownWork } from '../worktree/repair.ts';
import { needsTeardown, tearDown } from '../worktree/services.ts';
import { stampFile } from '../worktree/set-up.ts';

const MOST_SNAPSHOTS = 3;

export interface Secured {
  work?: KnownWork;
  /** What must be moved out before the worktree goes. */
  unsaved?: Unsaved;
  /** Why it must stay. */
  obstacle?: string;
}

export async function secureWorktree(scope: Scope): Promise<Secured> {
  if (!hasWorktree(scope.session)) return {};
  const lock = lockReason(scope.place);
  const { work, ...rest } = isOccupied(scope.place.path) ? await secureFiles(scope).catch(asObstacle) : ({} as Secured);
  return { work: work ?? (await lastKnownWork(scope)), ...(lock ? { obstacle: `it is locked (${lock})` } : rest) };
}

function asObstacle(error: unknown): Secured {
  if (!(error instanceof UserError)) throw error;
  return { obstacle: `its files could not be saved (${messageOf(error)})` };
}

async function secureFiles(scope: Scope): Promise<Secured> {
  const { repository, worktree, place } = scope;
  if (!(await isSound(repository, place))) await relinkWorktree(scope);
  const wasEmptied = isEmptied(place.path);
  const beforeTeardown = needsTeardown(scope) ? await capture(worktree) : undefined;
  if (beforeTeardown) {
    await saveRef(scope, beforeTeardown.commit);
    await tearDown(scope);
  }
  const { captured, changed, repositories } = await captureAtRest(scope);
  const { head, tree, missed } = captured;
  const large = (scope.session.held ?? []).flatMap(({ kind, path }) => (kind === 'large' ? path : []));
  const folders = { worktree: place.path, checkout: scope.checkout, gitDir: privateGitDir(place) };
  const [unsaved, staged, open] = await Promise.all([
    findUnsaved(worktree, { ...folders, head, tree, large, repositories, setUpMark: stampFile(scope, place.path) }),
    stagedOnly(worktree, tree),
    openForWriting(place.path),
  ]);
  if (staged) await saveRef(scope, staged);
  if (beforeTeardown && beforeTeardown.tree !== tree) await saveRef(scope, captured.commit);
  const work = wasEmptied ? undefined : (beforeTeardown ?? captured);
  const busy = await stillWritten(scope, [...changed, ...open]);
  if (missed) return { work, obstacle: `some files could not be saved (${missed})` };
  if (unsaved.submodules.length > 0)
    return { work, obstacle: `${unsaved.submodules.join(', ')} holds work that exists nowhere else` };
  if (busy.length > 0) return { work, obstacle: `some program is still writing to ${someOf(busy.map(toText))}` };
  unsaved.ignored.files.push(...open);
  return { work, unsaved };
}

/** Again while files change under it, but not for ever. */
async function captureAtRest(scope: Scope): Promise<{ captured: Captured } & Awaited<ReturnType<typeof inspect>>> {
  for (let count = 1; ; count += 1) {
    const mark = await markSaved(scope);
    const captured = await capture(scope.worktree);
    const inspection = await inspect(scope.place.path, mark);
    if (inspection.changed.length === 0 || count === MOST_SNAPSHOTS) return { captured, ...inspection };
  }
}

/** A log or a cache that is still written does not hold the worktree up: it is moved out from under its program. */
async function stillWritten({ worktree }: Scope, paths: RawPath[]): Promise<RawPath[]> {
  const files: RawPath[] = [];
  for (const path of new Set(paths)) if ((await statAt(worktree.cwd, path))?.isDirectory() === false) files.push(path);
  return notIgnored(worktree, files);
}
