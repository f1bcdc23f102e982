// The end of a session: its work is saved first, and only then is its worktree removed.
import { existsSync } from 'node:fs';
import { hasWorktree } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import { isClosed } from '../../domain/status.ts';
import { removeFolder } from '../../process/folders.ts';
import { scratchFolder } from '../engine/app.ts';
import { describeFailure } from '../engine/failure.ts';
import { keepUnsent } from '../engine/queue.ts';
import { Scope } from '../engine/scope.ts';
import { isAllowed, isWaitingPrompt, requireAllowed } from '../engine/session-view.ts';
import { howToRecover } from '../worktree/checkpoints.ts';
import { keepFiles, leavingFolder, remainsOf, sweep, unregister } from '../worktree/dismantle.ts';
import { forecastConflicts } from '../worktree/forecast.ts';
import { warnOfOrphanedHooks } from '../worktree/shared-hooks.ts';
import { recordLateWrites, saveForRecovery, type Ending } from './saved-work.ts';
import { secureWorktree, type Secured } from './secure.ts';

const WAY_ON = 'Once that is settled, `:Agentty disk free` finishes the clean-up.';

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

/** Rejects only if the session stays open, because its work could not be saved. */
export async function retire(stoppable: Scope, ending: Ending): Promise<void> {
  await cleanUp(stoppable, async (scope) => {
    scope.progress('Cleaning up');
    await stopWork(scope);
    const secured = await save(scope, ending).catch((error: unknown) => {
      if (ending.status === 'Done') markClosed(scope, ending);
      throw error;
    });
    markClosed(scope, ending);
    if (!hasWorktree(scope.session)) await sweepAll(scope, ending, remainsOf(scope.app, scope.id));
    else if (secured.obstacle)
      warn(scope, `The worktree was left at ${scope.place.path}: ${secured.obstacle}. ${WAY_ON}`);
    else await dismantle(scope, ending, secured);
  });
  await forecastConflicts(stoppable.app, stoppable.projectId, stoppable.caller);
}

/** For a closed session whose clean-up was cut short, failed, or had to leave the worktree. */
export function finishCleanUp(scope: Scope): Promise<void> {
  const { status, outcome } = scope.session;
  const ending: Ending = status === 'Done' ? { reason: 'merged', landed: outcome?.to } : { reason: 'cancelled' };
  if (hasWorktree(scope.session)) return retire(scope, ending);
  return cleanUp(scope, (whole) => sweepAll(whole, ending, remainsOf(scope.app, scope.id)));
}

async function cleanUp(stoppable: Scope, body: (scope: Scope) => Promise<void>): Promise<void> {
  const scope = stoppable.unstoppable();
  try {
    await scope.app.locks.hold(`clean up ${scope.id}`, async () => {
      await body(scope);
      await removeFolder(scratchFolder(scope.app, scope.id));
    });
  } catch (error) {
    if (!isClosed(scope.session.status)) throw error;
    if (!(error instanceof UserError)) scope.app.log.error({ err: error, session: scope.id }, 'clean-up failed');
    reportFailure(scope, `${describeFailure(error)}\n${WAY_ON}`);
  }
}

function reportFailure(scope: Scope, detail: string): void {
  warn(
    scope,
    `The session is ${scope.session.status === 'Done' ? 'merged' : 'closed'}; only the clean-up failed. ${detail}`,
  );
}

function warn(scope: Scope, text: string): void {
  scope.say('notice', text);
  scope.notify('warn', text);
}

async function stopWork(scope: Scope): Promise<void> {
  const { app, id } = scope;
  await Promise.all([app.background.stop(`${id} `), app.agents.release(id)]);
  for (const staged of app.store.operations.unfinished(id).filter(isWaitingPrompt)) {
    keepUnsent(scope, staged);
    app.queue.withdraw(scope, staged);
  }
}

async function save(scope: Scope, ending: Ending): Promise<Secured> {
  if (!existsSync(scope.project.git_dir)) return { obstacle: 'its repository is gone' };
  // A host died after it had saved everything, and moved the folder.
  if (existsSync(leavingFolder(scope)) && !existsSync(scope.place.path) && hasWorktree(scope.session)) return {};
  const secured = await secureWorktree(scope);
  await saveForRecovery(scope, ending, secured);
  return secured;
}

function markClosed(scope: Scope, { status }: Ending): void {
  if (status && !isClosed(scope.session.status)) scope.update({ status, questions: [] });
  scope.app.events.project(scope.projectId);
}

async function dismantle(scope: Scope, ending: Ending, { unsaved }: Secured): Promise<void> {
  const { branch } = scope.session;
  const folder = leavingFolder(scope);
  await warnOfOrphanedHooks(scope);
  if (unsaved) await keepFiles(scope, scope.place.path, [...unsaved.loose, ...unsaved.ignored.files]);
  const refusal = await unregister(scope);
  if (refusal && /checked out at|used by worktree/.test(refusal))
    scope.say('notice', `The branch ${branch} is in use elsewhere, and was left.`);
  else if (refusal) reportFailure(scope, `${refusal}\nOnce that is settled, \`git branch -D ${branch}\` finishes it.`);
  await sweepAll(scope, ending, [folder]);
}

async function sweepAll(scope: Scope, ending: Ending, folders: string[]): Promise<void> {
  for (const folder of folders) await recordLateWrites(scope, ending, await sweep(scope, folder));
}
