// What a host does first: it settles whatever the last one left unfinished.
import { existsSync, readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { hasWorktree } from '../domain/actions.ts';
import type { Caller } from '../domain/caller.ts';
import type { Operation } from '../domain/records.ts';
import { isClosed } from '../domain/status.ts';
import { branchRef, isAncestor } from '../git/revisions.ts';
import { isSound, TRASH_SUFFIX } from '../git/worktrees.ts';
import { worktreesFolder, type App } from './engine/app.ts';
import { checkpointEnd } from './worktree/checkpoints.ts';
import { finishCleanUp, runDelete } from './sessions/close.ts';
import { markMerged } from './landing/candidate.ts';
import { leaveSpeculation } from './commits/branch.ts';
import { discardStandbys } from './sessions/standby.ts';
import { describeFailure } from './engine/failure.ts';
import { isPaused, keepUnsent, settleStatus } from './engine/queue.ts';
import { mendCutRebase, noteRebaseStart } from './landing/cut-rebase.ts';
import { Scope } from './engine/scope.ts';
import { removeSyncLeftovers } from './landing/sync.ts';

const INTERRUPTED = 'Interrupted by app restart';

/** Each step can be repeated, since this host may die too. */
export async function recoverInterrupted(app: App, caller: Caller): Promise<void> {
  await discardStandbys(app, caller);
  const operations = app.store.operations.pending();
  for (const id of new Set(operations.map(({ session_id }) => session_id))) {
    const scope = new Scope(app, id, caller);
    if (isPaused(scope)) continue;
    const own = operations.filter(({ session_id }) => session_id === id);
    await mend(scope, own).catch((error: unknown) => {
      app.log.error({ err: error, session: id }, 'recovery failed');
      scope.say('error', `After a restart the session could not be tidied. ${describeFailure(error)}`);
    });
    app.store.transaction(() => failOperations(scope, own));
  }
  void app.background.run('leftovers', () => removeLeftovers(app));
}

async function mend(scope: Scope, operations: Operation[]): Promise<void> {
  const { repository } = scope;
  const running = operations.find(({ status }) => status === 'running');
  if (running && hasWorktree(scope.session)) scope.app.agents.tidy(scope.place.path);
  const { rebasing_from, landing } = running?.progress ?? {};
  if (
    landing &&
    scope.session.status === 'Merging' &&
    (await isAncestor(repository, landing.to, branchRef(scope.session.base)))
  ) {
    await markMerged(scope, landing, AbortSignal.abort());
  }
  const { status, deleted_at } = scope.session;
  if (deleted_at) {
    settleAsOpen(scope);
    return runDelete(scope);
  }
  if (isClosed(status)) return finishCleanUp(scope);
  if (!hasWorktree(scope.session) || !(await isSound(repository, scope.place))) return;
  if (rebasing_from) noteRebaseStart(scope, rebasing_from);
  await mendCutRebase(scope, { crashed: running !== undefined });
  await leaveSpeculation(scope);
  const turn = scope.app.store.turns.list(scope.id).at(-1);
  if (turn && !turn.checkpoint) await checkpointEnd(scope, turn);
}

function settleAsOpen(scope: Scope): void {
  const { status } = scope.session;
  if (!isClosed(status) && status !== 'New') scope.update({ status: 'Review' });
}

function failOperations(scope: Scope, operations: Operation[]): void {
  const { store } = scope.app;
  const { status, check, conversation } = scope.session;
  store.transcripts.closeUnfinished(scope.id);
  const stillOpen = new Set(store.operations.unfinished(scope.id).map(({ id }) => id));
  const failed = !isClosed(status) && operations.some(({ cancel_requested }) => !cancel_requested);
  if (!isClosed(status))
    scope.say(failed ? 'error' : 'notice', failed ? `${INTERRUPTED}. The files in the worktree are kept.` : 'Stopped.');
  for (const operation of operations.filter(({ id }) => stillOpen.has(id))) {
    if (operation.status === 'queued') keepUnsent(scope, operation);
    if (isClosed(status)) store.operations.finish(operation.id, 'done');
    else if (operation.cancel_requested) store.operations.finish(operation.id, 'canceled');
    else store.operations.finish(operation.id, 'failed', INTERRUPTED);
  }
  if (check?.state === 'running') scope.update({ check: { ...check, state: 'stopped' } });
  // The CLI may have died before it saved the prompt, so the next turn says it again.
  if (conversation) scope.update({ conversation: { ...conversation, unfinished: true } });
  settleStatus(scope);
  if (failed) scope.notify('error', INTERRUPTED, 'failed');
}

async function removeLeftovers(app: App): Promise<void> {
  const folder = worktreesFolder(app);
  const names = existsSync(folder) ? readdirSync(folder) : [];
  await removeSyncLeftovers(app, names);
  for (const name of names.filter((each) => each.endsWith(TRASH_SUFFIX)))
    await rm(join(folder, name), { recursive: true, force: true });
}
