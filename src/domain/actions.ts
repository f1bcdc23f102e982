import type { Operation, OperationKind, SessionRecord } from './records.ts';
import type { Action, Group } from './session.ts';
import { isClosed, type Status } from './status.ts';

/** The status that a session shows while such an operation is first in its queue. */
export const STATUS_DURING: Partial<Record<OperationKind, Status>> = {
  turn: 'InProgress',
  terminal: 'InProgress',
  review: 'AgentReview',
  rebase: 'Rebasing',
  merge: 'Queued',
};

export const CLOSING: OperationKind[] = ['cancel', 'delete', 'follow'];

/** A closed session can only be tidied away. */
export function mayRun(kind: OperationKind, status: Status): boolean {
  return !isClosed(status) || kind === 'cancel' || kind === 'delete';
}

export interface Situation {
  session: SessionRecord;
  /** Staged, queued and running. */
  operations: Operation[];
  pushing: boolean;
  turns: number;
  recoverable: boolean;
  /** Its merge is one of several at once, and is not landing yet. */
  inTrain: boolean;
}

export function hasWorktree({ workspace }: SessionRecord): boolean {
  return workspace === 'created' || workspace === 'ready';
}

export function allowedActions({ session, operations, pushing, turns, recoverable, inTrain }: Situation): Action[] {
  const { status } = session;
  const pending = operations.filter((operation) => operation.status !== 'staged');
  const open = !isClosed(status) && !pending.some(({ kind }) => CLOSING.includes(kind));
  const worktree = hasWorktree(session);
  const merging = status === 'Queued' || status === 'Merging';
  const reviewed = open && worktree && (status === 'Review' || status === 'AgentReview');
  const resting = reviewed || (open && worktree && status === 'Question');
  const allowed: Record<Action, boolean> = {
    reply: open && !merging,
    steer: open && pending[0]?.kind === 'turn',
    plan: resting && session.plan !== undefined,
    terminal: resting && pending.length === 0 && session.conversation !== undefined && !session.conversation.imported,
    answer: open && status === 'Question',
    start: open && status === 'New' && operations.length > pending.length,
    stop: open && (pending.length > 0 || pushing),
    configure: open,
    diff: worktree || (session.outcome !== undefined && (status === 'Done' || !session.purged)),
    review: reviewed,
    comment: open && worktree,
    check: resting,
    run: open && session.workspace === 'ready',
    revert: resting && pending.every(({ kind }) => kind === 'review'),
    admit: resting && (session.held?.length ?? 0) > 0,
    fork: turns > 0 && !session.purged,
    stack: open && worktree && !merging,
    rewind: resting && turns > 0,
    worktree,
    rebase: resting,
    merge: reviewed,
    publish: resting,
    keep: open && session.race !== undefined,
    cancel: open && (status !== 'Merging' || inTrain),
    delete: status !== 'Merging' || inTrain,
    recover: recoverable,
  };
  return (Object.keys(allowed) as Action[]).filter((action) => allowed[action]);
}

const WHY_NOT: Record<Status, string> = {
  New: 'It has not started; give it a prompt first.',
  InProgress: 'A turn is running; wait for it, or stop it.',
  Review: 'It has nothing for that yet.',
  AgentReview: 'A review is running; wait for it, or stop it.',
  Question: 'Answer or skip its questions first.',
  Queued: 'It is in the merge queue; stop it to take it out.',
  Rebasing: 'It is being rebased; wait for that, or stop it.',
  Merging: 'It is being merged; wait for that, or stop it.',
  Done: 'It is finished; start a new session.',
  Canceled: 'It was cancelled; `:Agentty recover` brings its work back.',
};
const WHY_NOT_ACTION: Partial<Record<Action | OperationKind, string>> = {
  answer: 'It has no open question.',
  plan: 'No plan is waiting.',
  terminal: 'It must be at rest, and its agent must have had a turn since any rewind.',
  start: 'Only a draft with a staged prompt can be started.',
  run: 'The app runs only in an open session whose worktree has been set up.',
  revert: 'It must be open and at rest; if it is busy, wait for it or stop it.',
  admit: 'Nothing is held, or it is busy.',
  fork: 'It has no turn to fork from.',
  keep: 'It is not running in a race.',
  recover: 'It has no saved work.',
};

export function refusal(action: Action | OperationKind, { id, status }: SessionRecord): string {
  return `Session ${id} (${status}) does not allow ${action} now. ${WHY_NOT_ACTION[action] ?? WHY_NOT[status]}`;
}

export function groupOf(status: Status, awaitsApproval: boolean): Group {
  if (isClosed(status)) return 'archive';
  if (awaitsApproval || status === 'Review' || status === 'Question') return 'attention';
  if (status === 'Queued' || status === 'Merging') return 'merging';
  return status === 'New' ? 'drafts' : 'working';
}
