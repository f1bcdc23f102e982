import { runCheck } from './check.ts';
import { runCancel, runDelete } from './close.ts';
import { runFollow } from './follow-request.ts';
import { runMerge } from './merge.ts';
import { runPublish } from './publish.ts';
import type { Handlers } from './queue.ts';
import { runRebase } from './rebase.ts';
import { runRestore } from './recover.ts';
import { runReview } from './review.ts';
import { runRewind } from './rewind.ts';
import { runTurn } from './turn.ts';

export const HANDLERS: Handlers = {
  turn: runTurn,
  review: runReview,
  check: runCheck,
  rebase: runRebase,
  merge: runMerge,
  rewind: runRewind,
  publish: runPublish,
  follow: runFollow,
  cancel: runCancel,
  delete: runDelete,
  restore: runRestore,
};
