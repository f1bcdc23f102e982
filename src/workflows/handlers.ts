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

/** First undoes a rebase that an earlier operation had to leave half done. With `regardless`, that may fail. */
function mended<Payload>(run: Handler<Payload>, { regardless = false } = {}): Handler<Payload> {
  return async (scope, payload) => {
    try {
      if (hasCutRebase(scope)) await mendCutRebase(scope);
    } catch (error) {
      if (!regardless) throw error;
    }
    await run(scope, payload);
  };
}

export const HANDLERS: Handlers = {
  turn: mended(runTurn),
  terminal: mended(runTerminal),
  prepare: async (scope) => void (await prepareWorkspace(scope)),
  standby: runStandby,
  review: mended(runReview),
  check: mended(runCheck),
  rebase: mended(runRebase),
  admit: mended(runAdmit),
  merge: mended(runMerge),
  rewind: mended(runRewind),
  publish: mended(runPublish),
  follow: mended(runFollow),
  cancel: mended(runCancel, { regardless: true }),
  delete: mended(runDelete, { regardless: true }),
  restore: runRestore,
};
