// Stacked sessions move with their parent, and land after it.
import { EventEmitter, once } from 'node:events';
import { hasWorktree } from '../../domain/actions.ts';
import { Stopped, UserError } from '../../domain/errors.ts';
import { isClosed } from '../../domain/status.ts';
import type { Ended } from '../engine/queue.ts';
import { Scope } from '../engine/scope.ts';
import { isAllowed } from '../engine/session-view.ts';
import { baseTipOf, childrenOf, openParent } from '../worktree/measure.ts';
import { requestRebase } from './rebase.ts';

/** Names each session when one of its operations has ended. */
const operationEnds = new EventEmitter().setMaxListeners(0);

export function isMerging({ app, id }: Scope): boolean {
  return app.store.operations.unfinished(id).some(({ kind }) => kind === 'merge');
}

/** The lowest first. */
export function unmergedAncestors(scope: Scope): Scope[] {
  const parent = openParent(scope);
  return parent ? [...unmergedAncestors(parent), parent] : [];
}

/** Resolves once the session stands on its base alone. */
export async function waitForParent(scope: Scope): Promise<void> {
  for (let parent; (parent = openParent(scope));) {
    const { title } = parent.session;
    if (!isMerging(parent)) throw new UserError(`Not merged: it is stacked on "${title}", which did not land.`);
    scope.progress(`Waiting for "${title}" to land`);
    await once(operationEnds, parent.id, { signal: scope.signal }).catch(() => Promise.reject(new Stopped()));
    if (parent.session.status === 'Canceled')
      throw new UserError(`Not merged: it was stacked on "${title}", which was cancelled.`);
  }
  leaveClosedParent(scope);
}

/** After any operation of a session: it, and those stacked on it, may have to move. */
export async function keepStackInStep(scope: Scope, ended?: Ended): Promise<void> {
  operationEnds.emit(scope.id);
  // At start-up each session has a call of its own, and looking for children in each would be quadratic.
  for (const each of ended ? [scope, ...childrenOf(scope)] : [scope]) await follow(each);
}

async function follow(scope: Scope): Promise<void> {
  if (isClosed(scope.session.status)) return;
  leaveClosedParent(scope);
  const { parent, followed, base_commit } = scope.session;
  const isBusy = (each?: Scope): boolean =>
    each !== undefined && scope.app.store.operations.unfinished(each.id).some(({ kind }) => kind !== 'review');
  const mayMove = (): boolean => !isBusy(scope) && isAllowed(scope, 'rebase') && !scope.session.speculation;
  if ((!parent && followed !== LANDED) || !hasWorktree(scope.session) || !mayMove()) return;
  const tip = await baseTipOf(scope);
  if (scope.session.followed !== followed || !mayMove() || tip === followed) return;
  // Noted, so that a move which fails is not tried again until the parent changes.
  scope.update({ followed: parent ? tip : undefined });
  if (tip !== base_commit) requestRebase(scope);
}

const LANDED = 'landed';
/** The base here does not have the parent's work yet. */
const MERGED_ON_FORGE = 'merged on the forge';

/** After a sync of the session's base. */
export async function followSyncedBase(scope: Scope): Promise<void> {
  if (scope.session.followed !== MERGED_ON_FORGE) return;
  scope.update({ followed: LANDED });
  await follow(scope);
}

function leaveClosedParent(scope: Scope): void {
  const { app, session } = scope;
  if (!session.parent || openParent(scope)) return;
  const parent = app.store.sessions.find(session.parent);
  if (parent?.status === 'Done' && parent.published?.request?.state === 'merged') {
    scope.update({ parent: undefined, followed: MERGED_ON_FORGE });
    const text = `"${parent.title}" was merged on the forge. :Agentty sync brings that into ${session.base}, and moves this session onto it.`;
    return void scope.say('notice', text);
  }
  if (parent?.status === 'Done') return void scope.update({ parent: undefined, followed: LANDED });
  const next = parent && openParent(new Scope(app, parent.id, scope.caller));
  scope.update({ parent: next?.id, followed: next?.session.vetted });
  scope.say(
    'notice',
    `"${parent?.title ?? session.parent}" was cancelled. This session keeps its own work; a rebase or merge takes that off the cancelled work.`,
  );
}
