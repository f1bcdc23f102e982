// The end of a session: its work is saved first, and only then is its worktree removed.
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { hasWorktree } from '../../domain/actions.ts';
import { messageOf, UserError } from '../../domain/errors.ts';
import type { Checkpoint } from '../../domain/records.ts';
import { isClosed } from '../../domain/status.ts';
import { keepIgnored } from '../../git/ignored-files.ts';
import { branchRef, findCommit, isAncestor, treeOf } from '../../git/revisions.ts';
import { capture, nestedWork } from '../../git/snapshots.ts';
import { deleteBranch, detachWorktree, isSound, lockReason } from '../../git/worktrees.ts';
import { keptFolder, scratchFolder } from '../engine/app.ts';
import { locateFork } from '../worktree/measure.ts';
import { checkpointOf, howToRecover, saveRef, saveSnapshot } from '../worktree/checkpoints.ts';
import { forecastConflicts } from '../worktree/forecast.ts';
import { keepUnsent } from '../engine/queue.ts';
import { Scope } from '../engine/scope.ts';
import { isAllowed, isWaitingPrompt, requireAllowed } from '../engine/session-view.ts';
import { withRepository } from '../worktree/check-out.ts';
import { lastKnownWork, relinkWorktree } from '../worktree/repair.ts';

export interface Ending {
  reason: string;
  /** A commit that has reached the base. Only work beyond it is listed for recovery. */
  landed?: string;
  /** The status that an open session takes once its work is safe. */
  status?: 'Done' | 'Canceled';
}

export function requestCancel(scope: Scope): void {
  requireAllowed(scope, 'cancel');
  scope.app.queue.stop(scope);
  scope.app.queue.add(scope, 'cancel', {});
}

/** The session is gone from every list at once; its clean-up follows. */
export function requestDelete(scope: Scope): { id: string; recovery: string } {
  requireAllowed(scope, 'delete');
  if (!isClosed(scope.session.status)) scope.app.queue.stop(scope);
  scope.app.queue.add(scope, 'delete', {}, () => scope.update({ deleted_at: Date.now() }));
  scope.app.events.project(scope.projectId);
  return { id: scope.id, recovery: howToRecover(scope) };
}

/** Cancels the race's other entrants. */
export function keepEntrant(scope: Scope): void {
  requireAllowed(scope, 'keep');
  const { app, caller, session } = scope;
  const others = app.store.sessions.inRace(session.race ?? '').filter(({ id }) => id !== scope.id);
  for (const other of others.map(({ id }) => new Scope(app, id, caller)))
    if (isAllowed(other, 'cancel')) requestCancel(other);
  scope.say('notice', 'Kept from the race. The other entrants are cancelled, and can be recovered.');
}

export async function runCancel(scope: Scope): Promise<void> {
  await retire(scope, { reason: 'cancelled', status: 'Canceled' });
}

export async function runDelete(scope: Scope): Promise<void> {
  try {
    await retire(scope, { reason: 'deleted', status: 'Canceled' });
  } finally {
    // A worktree that had to stay must not be hidden from its owner.
    const stays = hasWorktree(scope.session) && existsSync(scope.project.git_dir);
    if (stays || !isClosed(scope.session.status)) scope.update({ deleted_at: undefined });
  }
}

export async function retire(stoppable: Scope, ending: Ending): Promise<void> {
  const scope = stoppable.unstoppable();
  const { app } = scope;
  scope.progress('Cleaning up');
  await Promise.all([app.background.stop(`${scope.id} `), app.agents.release(scope.id)]);
  for (const staged of app.store.operations.unfinished(scope.id).filter(isWaitingPrompt)) {
    keepUnsent(scope, staged);
    app.queue.withdraw(scope, staged);
  }
  const obstacle = existsSync(scope.project.git_dir) ? await secure(scope, ending) : 'its repository is gone';
  if (ending.status && !isClosed(scope.session.status)) scope.update({ status: ending.status, questions: [] });
  app.events.project(scope.projectId);
  if (hasWorktree(scope.session)) {
    if (obstacle) reportLeft(scope, obstacle);
    else await dismantle(scope);
  }
  await rm(scratchFolder(app, scope.id), { recursive: true, force: true });
  await forecastConflicts(app, scope.projectId, scope.caller);
}

function reportLeft(scope: Scope, obstacle: string): void {
  const text = `The worktree was left at ${scope.place.path}: ${obstacle}. Delete the session to remove it once that is settled.`;
  scope.say('notice', text);
  scope.notify('warn', text);
}

/** Saves all that can be saved. Resolves to the reason why the worktree must stay, if there is one. */
async function secure(scope: Scope, { reason, landed }: Ending): Promise<string | undefined> {
  const { session, repository, place } = scope;
  const lock = hasWorktree(session) ? lockReason(place) : undefined;
  let obstacle = lock && `it is locked (${lock})`;
  let work: Pick<Checkpoint, 'head' | 'commit'> | undefined;
  let keptIgnored = false;
  if (hasWorktree(session) && existsSync(place.path)) {
    try {
      if (!(await isSound(repository, place))) await relinkWorktree(scope);
      const captured = await capture(scope.worktree);
      const [nested, ignored] = await Promise.all([nestedWork(scope.worktree, captured.tree), saveIgnored(scope)]);
      [work, keptIgnored] = [captured, ignored];
      if (nested.length > 0) obstacle = `${nested.join(', ')} holds work that exists nowhere else`;
      if (captured.missed) obstacle = `some files could not be saved (${captured.missed})`;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      obstacle = `its files could not be saved (${messageOf(error)})`;
    }
  }
  work ??= await workWithoutWorktree(scope);
  if (!work) return obstacle;
  const tip = await findCommit(repository, branchRef(session.branch));
  if (tip && tip !== work.head) await saveRef(scope, tip);
  const beyond = landed === undefined || !(await isContainedIn(scope, work.commit, landed));
  if (!session.outcome && session.workspace !== 'none') {
    const from = await locateFork(scope, work.head).then(
      ({ fork }) => fork,
      () => session.base_commit,
    );
    if (from) scope.update({ outcome: { from, to: work.commit } });
  }
  if (!beyond && !keptIgnored) return saveRef(scope, work.commit).then(() => obstacle);
  const { ref } = await saveSnapshot(scope, reason, checkpointOf(scope, work));
  if (beyond)
    scope.say(
      'notice',
      `${landed ? 'Later work that was not merged' : 'The work'} is saved at ${ref}. ${howToRecover(scope)}`,
    );
  if (beyond && landed) scope.notify('warn', `has later work that was not merged. ${howToRecover(scope)}`);
  return obstacle;
}

async function workWithoutWorktree(scope: Scope): Promise<Pick<Checkpoint, 'head' | 'commit'> | undefined> {
  const { session, repository } = scope;
  if (hasWorktree(session)) return lastKnownWork(scope);
  const earlier = scope.app.store.snapshots.ofSession(scope.id)[0]?.checkpoint;
  if (earlier) return earlier;
  // With no files of its own, a session still has a transcript to get back.
  const head = await findCommit(
    repository,
    (session.status === 'Done' && session.outcome?.to) || branchRef(session.base),
  );
  return head ? { head, commit: head } : undefined;
}

async function isContainedIn({ repository }: Scope, commit: string, landed: string): Promise<boolean> {
  return (
    (await isAncestor(repository, commit, landed)) ||
    (await treeOf(repository, commit)) === (await treeOf(repository, landed))
  );
}

async function saveIgnored(scope: Scope): Promise<boolean> {
  const folder = keptFolder(scope.app, scope.id);
  const { kept, tooLarge } = await keepIgnored(scope.worktree, scope.project.path, folder);
  const some = (paths: string[]): string => paths.slice(0, 5).join(', ') + (paths.length > 5 ? ', …' : '');
  if (kept.length > 0) scope.say('notice', `Ignored files (${some(kept)}) are kept in ${folder}.`);
  if (tooLarge.length > 0) scope.say('notice', `Ignored and too large to keep: ${some(tooLarge)}.`);
  return kept.length > 0;
}

async function dismantle(scope: Scope): Promise<void> {
  const { branch } = scope.session;
  const deleteFiles = await withRepository(scope, async () => {
    const step = await detachWorktree(scope.place);
    if (!(await deleteBranch(scope.repository, branch)))
      scope.say('notice', `The branch ${branch} is in use elsewhere, and was left.`);
    return step;
  });
  scope.update({ workspace: 'removed' });
  await deleteFiles();
}
