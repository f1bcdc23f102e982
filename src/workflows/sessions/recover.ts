// Brings saved work back, as a new session, until its retention ends.
import { existsSync } from 'node:fs';
import { hasWorktree } from '../../domain/actions.ts';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import { lastingOrigin } from '../../domain/session/origin.ts';
import type { Payloads, Snapshot } from '../../domain/records.ts';
import type { Git } from '../../git/git.ts';
import { copyOver } from '../../git/removal/transfer.ts';
import { deleteRefs, findCommit, listRefs } from '../../git/revisions.ts';
import { capture, restore } from '../../git/snapshots.ts';
import { removeFolder } from '../../process/folders.ts';
import { keptFolder, sessionRefs, type App } from '../engine/app.ts';
import { keptMemo, remainsOf } from '../worktree/dismantle.ts';
import { measureChanges } from '../worktree/measure.ts';
import { addSession } from './create.ts';
import { isClosing } from './saved-work.ts';
import { Scope } from '../engine/scope.ts';
import { createWorktree, prepareWorkspace, requireRepository } from '../worktree/prepare.ts';

const DAY_MS = 86_400_000;

export interface Recoverable {
  snapshot: number;
  session: string;
  title: string;
  reason: string;
  ref: string;
  created_at: number;
  expires_at: number;
}

const retentionMs = ({ store }: App, projectId: number): number =>
  store.projects.settings(projectId).retention_days * DAY_MS;

export function listRecoverable(app: App, projectId: number): Recoverable[] {
  return app.store.snapshots.ofProject(projectId).map(({ id, session_id, reason, ref, created_at }) => ({
    snapshot: id,
    session: session_id,
    title: app.store.sessions.get(session_id).title,
    reason,
    ref,
    created_at,
    expires_at: created_at + retentionMs(app, projectId),
  }));
}

/** A new session, since fugitive and open buffers remember a worktree's path for as long as the editor runs. */
export async function recoverSession(
  app: App,
  caller: Caller,
  which: { snapshot?: number; id?: string },
): Promise<Scope> {
  const { store } = app;
  // A session that was deleted a moment ago is still being saved.
  if (which.id) await app.queue.finishClosing(which.id);
  const snapshot =
    which.snapshot === undefined ? store.snapshots.ofSession(which.id ?? '')[0] : store.snapshots.find(which.snapshot);
  if (!snapshot) throw new UserError('There is no such saved work. It may have passed its retention.');
  const old = store.sessions.get(snapshot.session_id);
  const original = new Scope(app, old.id, caller);
  await requireRepository(original);
  if (!(await findCommit(original.repository, snapshot.checkpoint.commit))) throw lostWork(original, snapshot);
  const { project_id, title, model, reasoning, permissions, mode_before_plan, base, checkout, folder } = old;
  // The conversation belongs to the old worktree, and may still be in use there. The new one hears the transcript.
  const { head: _head, commit: _commit, conversation: _conversation, ...lineage } = snapshot.checkpoint;
  const inherited = {
    ...{ project_id, title, model, reasoning, permissions, mode_before_plan, base, checkout, folder },
    ...{ generated: old.generated, merge_message: old.merge_message },
    ...lastingOrigin(old),
    ...lineage,
  };
  const scope = addSession(app, caller, { ...inherited, status: 'Review' });
  app.queue.add(scope, 'restore', { snapshot: snapshot.id }, () => store.transcripts.copyAsOf(snapshot, scope.id));
  return scope;
}

function lostWork({ app, id }: Scope, { ref }: Snapshot): UserError {
  const kept = existsSync(keptFolder(app, id)) ? ` Its ignored files are still in ${keptFolder(app, id)}.` : '';
  return new UserError(`The repository no longer has ${ref}, as after a new clone. Fetch it from the old one.${kept}`);
}

export async function runRestore(scope: Scope, payload: Payloads['restore']): Promise<void> {
  const { checkpoint, session_id, reason } = scope.app.store.snapshots.find(payload.snapshot) as Snapshot;
  await requireRepository(scope);
  await createWorktree(scope, checkpoint.head);
  const whole = scope.unstoppable();
  if (checkpoint.commit !== checkpoint.head) await restore(whole.worktree, checkpoint);
  const kept = keptFolder(scope.app, session_id);
  if (isClosing(reason) && existsSync(kept)) await copyOver(kept, scope.place.path);
  scope.say('notice', `Recovered from session ${session_id}, as it was before it was ${reason}.`);
  await prepareWorkspace(scope);
  await measureChanges(scope, await capture(scope.worktree));
}

/** Lets go of what has passed its retention: saved work, closed sessions' refs, and deleted sessions. */
export async function purgeExpired(
  app: App,
  projectId: number,
  repository: Git,
  afterMs = retentionMs(app, projectId),
): Promise<void> {
  const { store } = app;
  const cutoff = Date.now() - afterMs;
  const restoring = store.operations
    .pending()
    .flatMap(({ payload }) => ('snapshot' in payload ? payload.snapshot : []));
  if (!existsSync(repository.cwd)) return;
  for (const snapshot of store.snapshots.ofProject(projectId).filter(({ created_at }) => created_at < cutoff)) {
    if (restoring.includes(snapshot.id) || store.operations.unfinished(snapshot.session_id).length > 0) continue;
    await deleteRefs(repository, [snapshot.ref]);
    store.snapshots.remove(snapshot.id);
  }
  for (const session of store.sessions.expired(projectId, cutoff)) {
    if (hasWorktree(session) || store.snapshots.ofSession(session.id).length > 0) continue;
    if (store.operations.unfinished(session.id).length + remainsOf(app, session.id).length > 0) continue;
    // A clean-up that was finished late has kept files which are younger than the session.
    if (Date.now() - (store.memos.get(keptMemo(session.id))?.age ?? Infinity) >= cutoff) continue;
    await deleteRefs(repository, [...(await listRefs(repository, sessionRefs(session.id))).keys()]);
    await removeFolder(keptFolder(app, session.id));
    if (session.deleted_at) store.sessions.remove(session.id);
    else store.sessions.update(session.id, { purged: true });
  }
}
