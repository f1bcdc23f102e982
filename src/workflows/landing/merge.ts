import { UserError } from '../../domain/errors.ts';
import type { Asked } from '../../domain/session/landing.ts';
import type { Payloads } from '../../domain/records.ts';
import { fenced } from '../../domain/text.ts';
import { patchOf } from '../../git/diffs.ts';
import { isSound } from '../../git/worktrees.ts';
import { leaveSpeculation } from '../commits/branch.ts';
import { commitWork } from '../commits/commit.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { canAssist } from '../prompting/agent-calls.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { pushInBackground } from '../publishing/push.ts';
import { checkWork } from '../review/check.ts';
import { retire } from '../sessions/close.ts';
import { runTurnWithin } from '../turns/turn.ts';
import { recordWork, surveyWork, type Work } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import type { CommandFailure } from '../worktree/project-command.ts';
import { noteUnseen, readAsked } from './asked.ts';
import { landOrFail, type Attempt } from './candidate.ts';
import { isMerging, unmergedAncestors, waitForParent } from './stack.ts';
import { ride } from './train.ts';

const REPAIR_SHOWN_BYTES = 6000;

export interface MergeWish {
  message?: string;
  /** The tree that the user was shown. */
  tree?: string;
  /** Merge the sessions that it is stacked on first. */
  stack?: boolean;
  /** What was shown of those, by id. */
  trees?: Record<string, string>;
}

/** One request at a time, so that the queue has them in the order in which they came. */
export function requestMerge(scope: Scope, { message, tree, stack, trees }: MergeWish): Promise<void> {
  if (message !== undefined && !message.trim()) throw new UserError('The commit message is empty.');
  return scope.app.locks.hold(`merge requests ${scope.projectId}`, async () => {
    requireAllowed(scope, 'merge');
    const below = unmergedAncestors(scope).filter((each) => !isMerging(each));
    if (below.length > 0 && !stack)
      throw new UserError(
        `It is stacked on "${below.at(-1)?.session.title}", which must land first. Merge that, or the whole stack.`,
      );
    const merges: [Scope, Payloads['merge']][] = [];
    for (const each of below) {
      requireAllowed(each, 'merge');
      merges.push([each, { asked: await readAsked(each, trees?.[each.id]) }]);
    }
    merges.push([scope, { message, asked: await readAsked(scope, tree) }]);
    for (const [each] of merges) requireAllowed(each, 'merge');
    for (const [each, payload] of merges) {
      each.app.queue.stop(each, 'review');
      each.app.queue.add(each, 'merge', payload, () => each.update({ came_back: undefined }));
    }
  });
}

export async function runMerge(scope: Scope, { message, asked }: Payloads['merge']): Promise<void> {
  // Kept, so that a message which the user wrote outlives a merge that fails.
  if (message !== undefined) scope.update({ merge_message: message.trim() });
  await waitForParent(scope);
  const landed = await landOrRepair(scope, asked).finally(() => returnFromTrain(scope.unstoppable()));
  if (!landed) return pushInBackground(scope);
  await retire(scope, { reason: 'merged', landed });
  await scope.app.refreshProject(scope.projectId, scope.caller);
}

async function returnFromTrain(scope: Scope): Promise<void> {
  if (scope.session.status === 'Done' || !(await isSound(scope.repository, scope.place))) return;
  await leaveSpeculation(scope);
  await recordWork(scope, await surveyWork(scope));
}

function attempt(scope: Scope, asked: Asked | undefined): Promise<Attempt> {
  return ride(scope, async (car) => {
    scope.update({ status: 'Merging' });
    await prepareWorkspace(scope);
    if (!asked) throw new UserError('Not merged: the worktree had to be repaired. Look at the diff, then merge again.');
    return landOrFail(scope, car, asked);
  });
}

/** Resolves to the commit that landed, or to nothing when a repair awaits the user's look. */
async function landOrRepair(scope: Scope, asked: Asked | undefined): Promise<string | undefined> {
  let last = await attempt(scope, asked);
  const failed = last.work;
  // The queue moves on while the agent mends.
  for (let repairs = 0; last.failure; repairs += 1) {
    const work = await repair(scope, last.work, last.failure, repairs);
    if (scope.settings.land_repaired) {
      last = await attempt(scope, work);
      continue;
    }
    await noteUnseen(scope, failed, work);
    last = { ...last, work, failure: await checkWork(scope, scope.settings.check_command ?? '', work) };
    if (last.failure) continue;
    scope.say('notice', 'The repaired work passes the check. Look it over, then merge again.');
    return void scope.notify('warn', 'was repaired to pass the check, and awaits your review', 'finished');
  }
  return last.commit;
}

async function repair(scope: Scope, work: Work, failure: CommandFailure, repairs: number): Promise<Work> {
  const { check_command = '', check_repairs } = scope.settings;
  const { base, questions } = scope.session;
  if (repairs >= check_repairs || !canAssist(scope) || questions.length > 0)
    throw new UserError(`Not merged: on top of ${base} the check ${failure.summary}.\n${failure.tail}`);
  scope.say(
    'notice',
    `The check ${failure.summary}. The agent is mending it (try ${repairs + 1} of ${check_repairs}).`,
  );
  const values = { base, command: fenced(check_command, 'sh'), output: failure.tail };
  const turn = await runTurnWithin(scope, taskPrompt('check', values, scope.caller));
  const repaired = await commitWork(scope, scope.session.merge_message);
  const { patch, cut } = await patchOf(scope.worktree, work.tree, repaired.tree, { maxBytes: REPAIR_SHOWN_BYTES });
  if (patch)
    scope.say(
      'notice',
      `The repair (turn ${turn.number}${cut ? '; the diff has all of it' : ''}):\n${fenced(patch, 'diff')}`,
    );
  return repaired;
}
