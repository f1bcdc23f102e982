import { Stopped } from '../domain/errors.ts';
import { revertLock } from './engine/locks.ts';
import { runCheck } from './review/check.ts';
import { runCancel, runDelete } from './sessions/close.ts';
import { runFollow } from './publishing/follow-request.ts';
import { runAdmit } from './landing/admit.ts';
import { hasCutRebase, mendCutRebase } from './landing/cut-rebase.ts';
import { runMerge } from './landing/merge.ts';
import { runPublish } from './publishing/publish.ts';
import type { Handlers } from './engine/queue.ts';
import type { Scope } from './engine/scope.ts';
import { runRebase } from './landing/rebase.ts';
import { runRestore } from './sessions/recover.ts';
import { runStandby } from './sessions/standby.ts';
import { runReview } from './review/review.ts';
import { runRewind } from './turns/rewind.ts';
import { runTerminal } from './turns/terminal.ts';
import { runTurn } from './turns/turn.ts';
import { prepareWorkspace } from './worktree/prepare.ts';

type Handler<Payload> = (scope: Scope, payload: Payload) => Promise<void>;

/** Runs once a revert has ended and a half-done rebase is undone. With `regardless`, that undo may fail. */
function onceSettled<Payload>(run: Handler<Payload>, { regardless = false } = {}): Handler<Payload> {
  return async (scope, payload) => {
    const { app, id, operationId } = scope;
    if (app.locks.isHeld(revertLock(id)) || hasCutRebase(scope)) {
      const onWait = (): void => scope.progress('Waiting for the revert');
      await app.locks
        .hold(revertLock(id), () => mendCutRebase(scope), { onWait })
        .catch((error: unknown) => {
          if (!regardless) throw error;
        });
      // A prompt can be taken back until its turn has begun.
      if (!app.store.operations.unfinished(id).some((each) => each.id === operationId)) throw new Stopped();
    }
    await run(scope, payload);
  };
}

export const HANDLERS: Handlers = {
  turn: onceSettled(runTurn),
  terminal: onceSettled(runTerminal),
  prepare: async (scope) => void (await prepareWorkspace(scope)),
  standby: runStandby,
  review: onceSettled(runReview),
  check: onceSettled(runCheck),
  rebase: onceSettled(runRebase),
  admit: onceSettled(runAdmit),
  merge: onceSettled(runMerge),
  rewind: onceSettled(runRewind),
  publish: onceSettled(runPublish),
  follow: onceSettled(runFollow),
  cancel: onceSettled(runCancel, { regardless: true }),
  delete: onceSettled(runDelete, { regardless: true }),
  restore: runRestore,
};
