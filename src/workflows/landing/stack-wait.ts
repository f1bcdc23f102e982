// A stacked session's merge waits for that of its parent.
import { EventEmitter, once } from 'node:events';
import { Stopped, UserError } from '../../domain/errors.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';

/** Names each session when one of its operations has ended. */
export const operationEnds = new EventEmitter().setMaxListeners(0);

export function isMerging({ store }: App, id: string): boolean {
  return store.operations.unfinished(id).some(({ kind }) => kind === 'merge');
}

/** Resolves once the session stands on its base alone. */
export async function waitForParent(scope: Scope): Promise<void> {
  const { app, signal } = scope;
  const { parent: id } = scope.session;
  if (!id) return;
  while (isMerging(app, id)) {
    scope.progress(`Waiting for "${app.store.sessions.get(id).title}" to land`);
    await once(operationEnds, id, { signal }).catch(() => Promise.reject(new Stopped()));
  }
  const parent = app.store.sessions.find(id);
  if (parent?.status !== 'Done')
    throw new UserError(
      `Not merged: it is stacked on "${parent?.title ?? id}", which did not land. See to that first.`,
    );
  scope.update({ parent: undefined, followed: undefined });
}
