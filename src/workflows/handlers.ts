import { runCheck } from './review/check.ts';
import { runCancel, runDelete } from './sessions/close.ts';
import { runFollow } from './publishing/follow-request.ts';
import { runAdmit } from './landing/admit.ts';
import { runMerge } from './landing/merge.ts';
import { runPublish } from './publishing/publish.ts';
import type { Handlers } from './engine/queue.ts';
import { runRebase } from './landing/rebase.ts';
import { runRestore } from './sessions/recover.ts';
import { runStandby } from './sessions/standby.ts';
import { runReview } from './review/review.ts';
import { runRewind } from './turns/rewind.ts';
import { runTerminal } from './turns/terminal.ts';
import { runTurn } from './turns/turn.ts';
import { prepareWorkspace } from './worktree/prepare.ts';

export const HANDLERS: Handlers = {
  turn: runTurn,
  terminal: runTerminal,
  prepare: async (scope) => void (await prepareWorkspace(scope)),
  standby: runStandby,
  review: runReview,
  check: runCheck,
  rebase: runRebase,
  admit: runAdmit,
  merge: runMerge,
  rewind: runRewind,
  publish: runPublish,
  follow: runFollow,
  cancel: runCancel,
  delete: runDelete,
  restore: runRestore,
};
