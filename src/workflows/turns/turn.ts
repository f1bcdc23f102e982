import type { Outcome } from '../../agents/contract.ts';
import { Stopped } from '../../domain/errors.ts';
import { questionText } from '../../domain/questions.ts';
import type { Prompt, Turn } from '../../domain/records.ts';
import { oneLine, plural } from '../../domain/text.ts';
import { converse, responseOf } from '../prompting/agent-calls.ts';
import { checkpointEnd, checkpointStart } from '../worktree/checkpoints.ts';
import { commitByStyle, returnToBranch } from '../commits/commit.ts';
import { requireBudget } from '../prompting/budget.ts';
import { isPaused } from '../engine/queue.ts';
import { outwaitingLimits, requireFreeAccount } from './limits.ts';
import { removeImages } from '../prompting/images.ts';
import { turnSlots } from '../engine/locks.ts';
import { pushInBackground } from '../publishing/push.ts';
import { requestReview } from '../review/review.ts';
import type { Scope } from '../engine/scope.ts';
import { isWaitingPrompt } from '../engine/session-view.ts';
import { reachesOut, warnOfStrayWrites } from '../worktree/stray-writes.ts';
import { generateTitle } from '../prompting/title.ts';
import { untilStored } from '../engine/until-stored.ts';
import type { Work } from '../worktree/measure.ts';
import { refreshSetup } from '../worktree/set-up.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

/** The operation that a prompt queues. */
export async function runTurn(scope: Scope, prompt: Prompt): Promise<void> {
  const turn = (scope.session.paused && scope.app.store.turns.list(scope.id).at(-1)) || beginTurn(scope, prompt);
  const attempt = (): Promise<boolean> => inTurnSlot(scope, () => prepareAndPlay(scope, turn, prompt));
  const changed = await outwaitingLimits(scope, attempt).catch((error: unknown) => {
    if (!isPaused(scope)) withdrawTurn(scope, turn, prompt);
    throw error;
  });
  const { questions } = scope.session;
  if (changed) pushInBackground(scope);
  if (hasWaitingPrompt(scope) || questions.length > 0) return;
  scope.notify('info', scope.session.plan ? 'has a plan' : 'ready for review', 'finished');
  if (changed && scope.settings.auto_review) requestReview(scope);
}

/** A turn that the host itself asks for within another operation. */
export async function runTurnWithin(scope: Scope, prompt: string): Promise<Turn> {
  const turn = beginTurn(scope, { prompt, images: [] });
  await checkpointStart(scope, turn, { untouched: false });
  await play(scope, turn, { prompt, images: [] });
  return turn;
}

function beginTurn(scope: Scope, { prompt }: Prompt): Turn {
  const { store } = scope.app;
  return store.transaction(() => {
    if (scope.operationId !== undefined) store.operations.start(scope.operationId);
    const number = store.turns.count(scope.id) + 1;
    const first_entry = scope.say('prompt', prompt, { turn: number });
    scope.update({ questions: [], review: undefined, plan: undefined, came_back: undefined });
    return store.turns.add(scope.id, { number, prompt: oneLine(prompt, 200), first_entry });
  });
}

/** The agent never saw this prompt. Without a conversation the next turn replays it; with one it is marked. */
function withdrawTurn(scope: Scope, turn: Turn, { images }: Prompt): void {
  const { store } = scope.app;
  const { conversation, transcript_epoch, returned = [] } = scope.session;
  if (store.turns.list(scope.id).at(-1)?.start_commit) return;
  store.turns.removeAfter(scope.id, turn.number - 1);
  if (!conversation) return;
  store.transcripts.markUnsent(scope.id, turn.first_entry);
  scope.update({
    transcript_epoch: transcript_epoch + 1,
    returned: [...returned, { entry: turn.first_entry, images }],
  });
}

async function inTurnSlot<Result>(scope: Scope, body: () => Promise<Result>): Promise<Result> {
  const { live, locks, events } = scope.app;
  const setWaiting = (waiting: boolean): void => {
    live.of(scope.id).waiting = waiting;
    events.session(scope.id);
  };
  const limit = (): number => scope.settings.max_running_turns || Infinity;
  const onWait = (): void => {
    setWaiting(true);
    scope.progress(`Waiting: at most ${plural(limit(), 'turn')} at once`);
  };
  try {
    return await locks.hold(turnSlots(scope.projectId), () => (setWaiting(false), body()), {
      signal: scope.signal,
      limit,
      onWait,
    });
  } catch (error) {
    setWaiting(false);
    throw error;
  }
}

async function prepareAndPlay(scope: Scope, turn: Turn, prompt: Prompt): Promise<boolean> {
  requireBudget(scope);
  requireFreeAccount(scope);
  const untouched = await prepareWorkspace(scope);
  // The agent may be the one to finish a half-done merge, so that does not hold the turn up.
  if (!untouched)
    await returnToBranch(scope).catch((error: unknown) => scope.app.log.info({ err: error }, 'off the branch'));
  if (!untouched) await refreshSetup(scope);
  // A turn that has waited for a limit has begun already.
  if (!scope.app.store.turns.list(scope.id).at(-1)?.start_commit) await checkpointStart(scope, turn, { untouched });
  return play(scope, turn, prompt, { steerable: true });
}

/** Resolves to whether the turn changed the session's work. */
async function play(scope: Scope, turn: Turn, prompt: Prompt, { steerable = false } = {}): Promise<boolean> {
  const { app } = scope;
  const live = app.live.of(scope.id);
  const began = Date.now();
  const planning = (scope.session.permissions ?? scope.settings.permissions) === 'plan';
  const couldStray = reachesOut(scope);
  let [strayed, underway] = [false, (): void => {}];
  if (turn.number === 1) generateTitle(scope, new Promise((resolve) => (underway = resolve)));
  live.workingSince = began;
  if (live.run?.start) live.run.start.until = Math.min(live.run.start.until, began);
  app.events.session(scope.id);
  scope.progress('Thinking');
  const before = workState(scope);
  let committed: Work | undefined;
  try {
    const outcome = await converse(scope, prompt, {
      entry: turn.first_entry,
      turn: turn.number,
      steerable,
      onEvent(event) {
        underway();
        strayed ||= event.type === 'tool' && !event.minor && couldStray(event.call.text);
      },
      async store(result, model) {
        const work = { model, worked_ms: Date.now() - began };
        live.workingSince = undefined;
        await untilStored(scope, scope.signal, () => {
          app.store.usage.add(scope.id, { ...result.usage, ...work, purpose: 'turn' });
          applyOutcome(scope, turn, result, planning);
        });
      },
    });
    underway();
    if (outcome.state !== 'failed' || !outcome.limit) removeImages(prompt.images);
    if (strayed) await warnOfStrayWrites(scope.unstoppable(), began);
    if (responseOf(outcome).questions.length > 0 && scope.session.status === 'Question')
      scope.notify('warn', 'has a question', 'question');
    if (scope.signal.aborted) throw new Stopped();
    await refreshSetup(scope);
    committed = await commitByStyle(scope);
  } finally {
    live.workingSince = undefined;
    await checkpointEnd(scope.unstoppable(), turn, committed?.disk);
  }
  return workState(scope) !== before;
}

function workState({ session: { changes, base_commit }, settings }: Scope): string {
  const uncommitted =
    settings.commit_style === 'manual' && changes && changes.added + changes.removed > 0 ? changes.tree : '';
  return `${changes?.head ?? base_commit} ${uncommitted}`;
}

function applyOutcome(scope: Scope, turn: Turn, outcome: Outcome, planning: boolean): void {
  const { status, summary } = scope.update({ conversation: outcome.conversation });
  if (outcome.state !== 'completed') return;
  const { questions } = outcome.response;
  const answerIsPlan = planning && !outcome.plan && !outcome.command && questions.length === 0;
  const [answer, plan] = answerIsPlan ? ['', outcome.response.answer] : [outcome.response.answer, outcome.plan];
  // A waiting prompt goes first, and the transcript is then the only place for the questions.
  const overtaken = hasWaitingPrompt(scope);
  const text = [answer, overtaken || !answer.trim() ? questionText(questions) : '']
    .filter((part) => part.trim())
    .join('\n\n');
  if (text) scope.say('answer', text, { turn: turn.number });
  const entry = plan?.trim() ? scope.say('plan', plan, { turn: turn.number }) : undefined;
  const asks = questions.length > 0 && !overtaken;
  scope.update({
    summary: outcome.response.summary ?? (summary && { ...summary, turn: '' }),
    plan: entry && planning ? { entry } : undefined,
    questions: asks ? questions : [],
    status: asks && status === 'InProgress' ? 'Question' : status,
  });
}

function hasWaitingPrompt({ app, id }: Scope): boolean {
  return app.store.operations.unfinished(id).some(isWaitingPrompt);
}
