import { hasWorktree } from '../../domain/actions.ts';
import { covering } from '../../domain/doubts.ts';
import { UserError } from '../../domain/errors.ts';
import type { Held } from '../../domain/session/landing.ts';
import { isClosed } from '../../domain/status.ts';
import { changedFiles, patchOf, totals, type FileChange } from '../../git/diffs.ts';
import { replay } from '../../git/replay.ts';
import { setRef } from '../../git/revisions.ts';
import { treeChanges, treeWithout } from '../../git/trees.ts';
import { isSound, privateGitDir } from '../../git/worktrees.ts';
import { sessionRefs } from '../engine/app.ts';
import { baseTipOf, commitOf, locateOrRecallFork, recordWork, surveyWork } from '../worktree/measure.ts';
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
  /** All the session's work as it was read, to be passed to a merge. */
  tree?: string;
  held: Held[];
}

interface Span {
  from: string;
  to: string;
  /** The worktree is there to be opened. */
  live: boolean;
  tree?: string;
  held?: Held[];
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
    tree: whole.tree,
    held: whole.held ?? [],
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
    const work = await surveyWork(scope);
    // While an operation runs, HEAD may be anywhere in a rebase.
    if (scope.app.store.operations.unfinished(scope.id).length === 0) await recordWork(scope, work);
    return { from: work.fork, to: await commitOf(scope, work), live: true, tree: work.tree, held: work.held };
  }
  const known = hasWorktree(session) ? await lastKnownWork(scope) : undefined;
  if (known) {
    const { fork } = await locateOrRecallFork(scope, known.head);
    // A checkpoint also has what is held.
    const to = session.changes?.head === known.head ? session.changes.tree : known.head;
    return { from: fork, to, live: false, tree: session.changes?.tree };
  }
  const tip = await baseTipOf(scope);
  return { from: tip, to: tip, live: false };
}

async function narrow(
  scope: Scope,
  whole: Span,
  { turn, unseen, against }: DiffRequest,
): Promise<Pick<Span, 'from' | 'to'>> {
  const { came_back, purged } = scope.session;
  const seen = came_back ?? scope.session.seen;
  if (turn !== undefined) {
    const { start_commit, checkpoint } = requireTurn(scope, turn);
    if (purged) throw new UserError("The session's checkpoints have passed their retention, and are gone.");
    return turnSpan(scope, start_commit ?? whole.to, checkpoint?.commit ?? whole.to, whole.held);
  }
  if (against !== undefined) {
    const other = new Scope(scope.app, against, scope.caller);
    if (other.projectId !== scope.projectId) throw new UserError(`Session ${against} belongs to another project.`);
    return { from: (await wholeWork(other)).to, to: whole.to };
  }
  if (!unseen || !seen || purged) return whole;
  // After a rebase, what was seen is carried onto the new base, so that the base's own changes do not show.
  const { tree } = await replay(
    scope.repository,
    { tree: seen.fork === whole.from ? seen.commit : `${seen.commit}^{tree}`, fork: seen.fork },
    whole.from,
  );
  return { from: tree, to: whole.to };
}

/** A turn's snapshots have all that was on disk, of which the held part is no change of the session's. */
async function turnSpan(
  { repository }: Scope,
  from: string,
  to: string,
  held: Held[] = [],
): Promise<Pick<Span, 'from' | 'to'>> {
  const paths = new Set(held.map(({ path }) => path));
  if (paths.size === 0) return { from, to };
  const left = (await treeChanges(repository, from, to)).filter(({ path }) => covering(paths, path));
  return { from, to: await treeWithout(repository, to, left) };
}
