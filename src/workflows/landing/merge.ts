import { throwIfStopped, UserError } from '../../domain/errors.ts';
import type { Payloads } from '../../domain/records.ts';
import { bullets, fenced, oneLine } from '../../domain/text.ts';
import { changedFiles, patchOf } from '../../git/diffs.ts';
import { moveBranch } from '../../git/move-branch.ts';
import { messageOfCommit, short, treeOf } from '../../git/revisions.ts';
import { capture } from '../../git/snapshots.ts';
import { canAssist } from '../prompting/agent-calls.ts';
import { measureChanges } from '../worktree/measure.ts';
import { checkTree } from '../review/check.ts';
import { retire } from '../sessions/close.ts';
import { commitWork } from '../commits/commit.ts';
import { mergeQueue } from '../engine/locks.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';
import { pushInBackground } from '../publishing/publish.ts';
import { noteProgress, rebaseOntoBase, type Rebased } from './rebase.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { squash } from '../commits/squash.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { runTurnWithin } from '../turns/turn.ts';
import { withRepository } from '../worktree/check-out.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

const LANDING_TRIES = 5;
const REPAIR_SHOWN_BYTES = 6000;

export function requestMerge(scope: Scope, message: string | undefined): void {
  requireAllowed(scope, 'merge');
  if (message !== undefined && !message.trim()) throw new UserError('The commit message is empty.');
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'merge', { message });
}

export async function runMerge(scope: Scope, { message }: Payloads['merge']): Promise<void> {
  const onWait = (): void => scope.progress('Waiting in the merge queue');
  // Kept, so that a message which the user wrote outlives a merge that fails.
  if (message !== undefined) scope.update({ merge_message: message.trim() });
  const landed = await scope.app.locks.hold(mergeQueue(scope.projectId), () => land(scope), {
    signal: scope.signal,
    onWait,
  });
  if (!landed) return pushInBackground(scope);
  await retire(scope, { reason: 'merged', landed });
  await scope.app.refreshProject(scope.projectId, scope.caller);
}

/** Resolves to the commit that landed, or to nothing when a repair awaits the user's look. */
async function land(scope: Scope): Promise<string | undefined> {
  scope.update({ status: 'Merging' });
  await prepareWorkspace(scope);
  await commitWork(scope);
  const { base } = scope.session;
  let repairs = 0;
  for (let tries = 1; tries <= LANDING_TRIES;) {
    const work = await rebaseOntoBase(scope);
    await measureChanges(scope, work);
    if (work.tree === (await treeOf(scope.worktree, work.baseTip))) {
      throw new UserError(`There is nothing to merge: ${base} already has everything that the session has.`);
    }
    if (!(await passesOrIsRepaired(scope, work, repairs))) {
      repairs += 1;
      continue;
    }
    if (repairs > 0 && !scope.settings.land_repaired) {
      scope.say('notice', 'The repaired work passes the check. Look it over, then merge again.');
      return void scope.notify('warn', 'was repaired to pass the check, and awaits your review', 'finished');
    }
    const landing = { from: work.baseTip, to: await squash(scope, work) };
    if (await fastForward(scope, landing)) return landing.to;
    tries += 1;
  }
  throw new UserError(
    `${base} moved ${LANDING_TRIES} times while the session was being merged. Try again when it is quieter.`,
  );
}

/** Resolves to true when `work` may land, and to false after the agent has had a go at a failure. */
async function passesOrIsRepaired(scope: Scope, work: Rebased, repairs: number): Promise<boolean> {
  const { check_command: command, check_repairs } = scope.settings;
  if (!command) return true;
  const failure = await checkTree(scope, command, work.tree);
  if (!failure) return requireUnchanged(scope, work).then(() => true);
  if (repairs >= check_repairs || !canAssist(scope) || scope.session.questions.length > 0) {
    throw new UserError(`Not merged: on top of ${scope.session.base} the check ${failure.summary}.\n${failure.tail}`);
  }
  scope.say(
    'notice',
    `The check ${failure.summary}. The agent is mending it (try ${repairs + 1} of ${check_repairs}).`,
  );
  const values = { base: scope.session.base, command: fenced(command, 'sh'), output: failure.tail };
  const turn = await runTurnWithin(scope, taskPrompt('check', values, scope.caller));
  const { patch, cut } = await patchOf(scope.worktree, work.tree, 'HEAD', { maxBytes: REPAIR_SHOWN_BYTES });
  if (patch)
    scope.say(
      'notice',
      `The repair (turn ${turn.number}${cut ? '; the diff has all of it' : ''}):\n${fenced(patch, 'diff')}`,
    );
  return false;
}

/** If files changed under the check, what passed is not what would land. New files are the check's own output. */
async function requireUnchanged(scope: Scope, work: Rebased): Promise<void> {
  const now = await capture(scope.worktree);
  const changed = (await changedFiles(scope.worktree, work.tree, now.tree)).filter(({ status }) => status !== 'A');
  if (changed.length === 0) return;
  throw new UserError(
    `Not merged: these files changed while the check ran. Merge again to include and check them.\n${bullets(changed.map(({ path }) => path))}`,
  );
}

async function fastForward(scope: Scope, landing: { from: string; to: string }): Promise<boolean> {
  const { base } = scope.session;
  scope.progress(`Landing on ${base}`);
  const result = await withRepository(scope, () => {
    throwIfStopped(scope.signal);
    noteProgress(scope, { landing });
    return moveBranch(scope.repository, { commonDir: scope.project.git_dir, branch: base, ...landing });
  });
  if (result.state === 'stale') return false;
  await markMerged(scope.unstoppable(), landing);
  if (result.checkout) scope.app.events.folder(result.checkout);
  return true;
}

export async function markMerged(scope: Scope, outcome: { from: string; to: string }): Promise<void> {
  const title = oneLine(await messageOfCommit(scope.repository, outcome.to), TITLE_LENGTH);
  const text = `Merged into ${scope.session.base} as ${short(outcome.to)}.`;
  scope.app.store.transaction(() => {
    scope.update({ status: 'Done', outcome, title, questions: [] });
    scope.say('notice', text);
  });
  scope.app.events.project(scope.projectId);
  scope.notify('info', text.replace('Merged', 'merged'), 'merged');
}
