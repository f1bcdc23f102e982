// What the host does unasked once an operation has ended, and after a start for whatever the last host missed.
import { setImmediate as yieldToClients } from 'node:timers/promises';
import type { Caller } from '../domain/caller.ts';
import { Stopped, throwIfStopped } from '../domain/errors.ts';
import { Git } from '../git/git.ts';
import type { App } from './engine/app.ts';
import type { Ended } from './engine/queue.ts';
import { Scope } from './engine/scope.ts';
import { keepStackInStep } from './landing/stack.ts';
import { keepRequestsInStep } from './publishing/follow-request.ts';
import { purgeExpired } from './sessions/recover.ts';
import { wakeParent } from './turns/delegation.ts';
import { resumePaused } from './turns/limits.ts';

/** `ended` is absent at start-up. The session may be closed by now, or already at its next operation. */
type FollowUp = (scope: Scope, ended?: Ended) => unknown;

/** How long each new host tries again to call off a closed session's merge on the forge. */
const CALL_OFF_FOR_MS = 7 * 86_400_000;

const FOLLOW_UPS: FollowUp[] = [resumePaused, wakeParent, keepStackInStep, keepRequestsInStep];

export function followUp(scope: Scope, ended?: Ended): void {
  const report = (error: unknown): void => {
    if (!(error instanceof Stopped)) scope.app.log.warn({ err: error, session: scope.id }, 'follow-up failed');
  };
  for (const step of FOLLOW_UPS) new Promise((resolve) => resolve(step(scope, ended))).catch(report);
}

/** Runs for the first client, and again for the first that knows the user's agents. */
export function catchUp(app: App, caller: Caller): void {
  void app.background.run('catch up', async (signal) => {
    for (const { id } of app.store.projects.recent().flatMap((project) => app.store.sessions.open(project.id))) {
      await yieldToClients();
      throwIfStopped(signal);
      followUp(new Scope(app, id, caller));
    }
    for (const id of app.store.sessions.closedWithMergeOrder(Date.now() - CALL_OFF_FOR_MS))
      followUp(new Scope(app, id, caller));
  });
}

export function purgeProjects(app: App, caller: Caller): void {
  void app.background.run('purge', async (signal) => {
    for (const { id, path } of app.store.projects.recent()) {
      throwIfStopped(signal);
      await purgeExpired(app, id, new Git(path, { caller, signal })).catch((error: unknown) =>
        app.log.info({ err: error, project: id }, 'could not clear expired work'),
      );
    }
  });
}
