// One merge's ride in the train: its candidate is built, checked and landed, and built again if the ground moves.
import { Stopped, throwIfStopped, UserError } from '../../domain/errors.ts';
import type { Asked } from '../../domain/session/landing.ts';
import { oneLine } from '../../domain/text.ts';
import { moveBranch } from '../../git/move-branch.ts';
import { replay } from '../../git/replay.ts';
import { messageOfCommit, short, treeOf } from '../../git/revisions.ts';
import { treeChanges } from '../../git/trees.ts';
import { commitWork } from '../commits/commit.ts';
import { landingCommit } from '../commits/squash.ts';
import { Scope } from '../engine/scope.ts';
import { untilStored } from '../engine/until-stored.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';
import { checkWork } from '../review/check.ts';
import { withRepository } from '../worktree/check-out.ts';
import { surveyWork, type Work } from '../worktree/measure.ts';
import type { CommandFailure } from '../worktree/project-command.ts';
import { diskAsAsked, requireAsked, requireNothingMissing } from './asked.ts';
import { rebaseOnto, restingPlace } from './rebase.ts';
import type { Car, Offer } from './train.ts';

const LANDING_TRIES = 5;

/** With `failure` the check failed on `work`, and otherwise it has landed as `commit`. */
export interface Attempt {
  work: Work;
  commit: string;
  failure?: CommandFailure;
}

interface Candidate extends Attempt {
  /** Where the base must still be. */
  baseTip: string;
}

export async function landOrFail(scope: Scope, car: Car, asked: Asked): Promise<Attempt> {
  for (let tries = 1; tries <= LANDING_TRIES;) {
    car.enter('building');
    const committed = await commitWork(scope, scope.session.merge_message, diskAsAsked(scope, car));
    requireNothingMissing(scope, committed);
    await requireAsked(scope, asked, committed, 'after you asked');
    const foundation = await foundationFor(scope, car, committed);
    const candidate = await build(scope, committed, foundation, asked);
    car.offer(candidate.commit, foundation);
    const failure = await check(scope, car, candidate.work, foundation);
    scope.progress('Waiting for the merges ahead');
    if (await car.reachesFront(foundation)) {
      if (foundation) scope.update({ speculation: undefined });
      if (failure) return { ...candidate, failure };
      car.enter('landing');
      if ((await isUnchanged(scope, asked, candidate.work)) && (await fastForward(scope, candidate))) {
        car.landed();
        return candidate;
      }
      tries += 1;
    }
    car.withdraw();
  }
  throw new UserError(
    `${scope.session.base} moved ${LANDING_TRIES} times while the session was being merged. Try again when it is quieter.`,
  );
}

/** No agent resolves a conflict with work that may never land, and none of that work can make this seem empty. */
async function foundationFor(scope: Scope, car: Car, work: Work): Promise<Offer | undefined> {
  const { repository } = scope;
  for (;;) {
    scope.progress('Waiting for the merges ahead');
    const offer = await car.foundation();
    if (!offer) return undefined;
    const { tree, conflicts } = await replay(repository, work, offer.commit);
    if (conflicts.length === 0 && tree !== (await treeOf(repository, offer.commit))) return offer;
    car.enter('waiting');
    await car.reachesFront(offer);
    car.enter('building');
  }
}

async function build(scope: Scope, committed: Work, foundation: Offer | undefined, asked: Asked): Promise<Candidate> {
  const { base, base_commit, own_commit } = scope.session;
  const onto = foundation
    ? { name: `"${foundation.title}"`, commit: foundation.commit, baseTip: foundation.commit }
    : await restingPlace(scope, committed);
  let work = committed;
  if (work.fork !== onto.commit) {
    const speculation = foundation && { head: work.disk.head, base_commit, own_commit };
    scope.update({ speculation });
    ({ work } = await rebaseOnto(scope, work, onto, { quietly: foundation !== undefined }));
    if (speculation) scope.update({ speculation: { ...speculation, at: work.disk.head } });
    requireNothingMissing(scope, work);
    await requireAsked(scope, asked, work, 'in the rebase, beyond its conflicts');
  }
  if ((await treeChanges(scope.repository, onto.commit, work.tree)).length === 0)
    throw new UserError(`There is nothing to merge: ${base} already has everything that the session has.`);
  return { work, baseTip: onto.baseTip, commit: await landingCommit(scope, work) };
}

/** Ends early if the work ahead is withdrawn, since the result would then say nothing. */
async function check(scope: Scope, car: Car, work: Work, foundation?: Offer): Promise<CommandFailure | undefined> {
  const { app, id, caller, signal, operationId, settings } = scope;
  if (!settings.check_command) return undefined;
  const either = foundation ? AbortSignal.any([signal, foundation.withdrawn]) : signal;
  car.enter('checking');
  try {
    const failure = await checkWork(new Scope(app, id, caller, either, operationId), settings.check_command, work);
    car.enter(failure ? 'waiting' : 'passed');
    return failure;
  } catch (error) {
    if (error instanceof Stopped && !signal.aborted) return undefined;
    throw error;
  }
}

/** False if the gate now takes a command's output out of the work, which must then be built again. */
async function isUnchanged(scope: Scope, asked: Asked, checked: Work): Promise<boolean> {
  if (!scope.settings.check_command) return true;
  const now = await surveyWork(scope);
  if (now.tree === checked.tree && now.held.length === checked.held.length) return true;
  requireNothingMissing(scope, now);
  await requireAsked(scope, asked, now, 'while the check ran');
  return now.tree === checked.tree;
}

async function fastForward(scope: Scope, { work, baseTip, commit }: Candidate): Promise<boolean> {
  const { base } = scope.session;
  const landing = { from: work.fork, to: commit };
  scope.progress(`Landing on ${base}`);
  const result = await withRepository(scope, () => {
    throwIfStopped(scope.signal);
    if (scope.operationId !== undefined) scope.app.store.operations.noteProgress(scope.operationId, { landing });
    return moveBranch(scope.repository, { commonDir: scope.project.git_dir, branch: base, from: baseTip, to: commit });
  });
  if (result.state === 'stale') return false;
  await markMerged(scope.unstoppable(), landing, scope.signal);
  if (result.checkout) scope.app.events.folder(result.checkout);
  return true;
}

/** The base has moved, so neither git nor a full disk may keep this from being recorded. */
export async function markMerged(
  scope: Scope,
  outcome: { from: string; to: string },
  giveUp: AbortSignal,
): Promise<void> {
  const { session, settings } = scope;
  const keepsTitle = session.named === true || settings.merge_style !== 'squash';
  const message = keepsTitle ? undefined : await messageOfCommit(scope.repository, outcome.to).catch(() => undefined);
  const title = message === undefined ? session.title : oneLine(message, TITLE_LENGTH);
  const text = `Merged into ${session.base} as ${short(outcome.to)}.`;
  await untilStored(scope, giveUp, () => {
    scope.update({ status: 'Done', outcome, title, questions: [] });
    scope.say('notice', text);
  });
  scope.app.events.project(scope.projectId);
  scope.notify('info', text.replace('Merged', 'merged'), 'merged');
}
