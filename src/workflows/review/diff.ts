import { hasWorktree } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import { isClosed } from '../../domain/status.ts';
import { changedFiles, patchOf, totals, trialMerge, type FileChange } from '../../git/diffs.ts';
import { branchTip, setRef } from '../../git/revisions.ts';
import { capture } from '../../git/snapshots.ts';
import { isSound, privateGitDir } from '../../git/worktrees.ts';
import { sessionRefs } from '../engine/app.ts';
import { locateFork, measureChanges } from '../worktree/measure.ts';
import { requireTurn } from '../worktree/checkpoints.ts';
import { Scope } from '../engine/scope.ts';
import { requireRepository } from '../worktree/prepare.ts';
import { lastKnownWork } from '../worktree/repair.ts';

export interface DiffRequest {
  turn?: number;
  /** Only what has changed since a diff was last marked as seen. */
  unseen?: boolean;
  /** Another session of the project, to take as the old side. */
  against?: string;
  mark_seen?: boolean;
  /** Path prefixes by which fugitive jumps to the old blob and to the real file. */
  fugitive?: boolean;
}

export interface Diff {
  patch: string;
  files: FileChange[];
  added: number;
  removed: number;
  from: string;
  to: string;
  git_dir: string;
  worktree?: string;
  cut: boolean;
}

interface Span {
  from: string;
  to: string;
  /** The worktree is there to be opened. */
  live: boolean;
}

export async function sessionDiff(scope: Scope, request: DiffRequest): Promise<Diff> {
  await requireRepository(scope);
  const { repository, place } = scope;
  const whole = await wholeWork(scope);
  const { from, to } = await narrow(scope, whole, request);
  const prefixes: [string, string] | undefined = request.fugitive ? [`o/${from}:`, 'w/'] : undefined;
  const [files, { patch, cut }] = await Promise.all([
    changedFiles(repository, from, to),
    patchOf(repository, from, to, { prefixes }),
  ]);
  if (request.mark_seen && whole.live && request.turn === undefined && request.against === undefined) {
    await setRef(repository, `${sessionRefs(scope.id)}/seen`, to);
    scope.update({ seen: { commit: to, fork: whole.from } });
  }
  return {
    patch: cut ? `${patch}[cut: the diff is larger than the limit; see the rest with git in the worktree]\n` : patch,
    files,
    ...totals(files),
    from,
    to,
    git_dir: whole.live ? privateGitDir(place) : place.commonDir,
    worktree: whole.live ? place.path : undefined,
    cut,
  };
}

async function wholeWork(scope: Scope): Promise<Span> {
  const { session, repository } = scope;
  if (isClosed(session.status) && session.outcome) {
    if (session.purged && session.status !== 'Done')
      throw new UserError('The work of this session has passed its retention, and is gone.');
    return { ...session.outcome, live: false };
  }
  if (hasWorktree(session) && (await isSound(repository, scope.place))) {
    const captured = await capture(scope.worktree);
    // While an operation runs, HEAD may be anywhere in a rebase.
    if (scope.app.store.operations.unfinished(scope.id).length === 0) await measureChanges(scope, captured);
    return { from: (await locateFork(scope, captured.head)).fork, to: captured.commit, live: true };
  }
  const known = hasWorktree(session) ? await lastKnownWork(scope) : undefined;
  if (known) return { from: (await locateFork(scope, known.head)).fork, to: known.commit, live: false };
  const tip = await branchTip(repository, session.base);
  return { from: tip, to: tip, live: false };
}

async function narrow(
  scope: Scope,
  whole: Span,
  { turn, unseen, against }: DiffRequest,
): Promise<Pick<Span, 'from' | 'to'>> {
  const { seen, purged } = scope.session;
  if (turn !== undefined) {
    const { start_commit, checkpoint } = requireTurn(scope, turn);
    if (purged) throw new UserError("The session's checkpoints have passed their retention, and are gone.");
    return { from: start_commit ?? whole.to, to: checkpoint?.commit ?? whole.to };
  }
  if (against !== undefined) {
    const other = new Scope(scope.app, against, scope.caller);
    if (other.projectId !== scope.projectId) throw new UserError(`Session ${against} belongs to another project.`);
    return { from: (await wholeWork(other)).to, to: whole.to };
  }
  if (!unseen || !seen || purged) return whole;
  // After a rebase, what was seen is carried onto the new base, so that the base's own changes do not show.
  const from =
    seen.fork === whole.from ? seen.commit : (await trialMerge(scope.repository, seen.commit, whole.from)).tree;
  return { from, to: whole.to };
}
