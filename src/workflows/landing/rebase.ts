import { UserError } from '../../domain/errors.ts';
import type { Progress } from '../../domain/records.ts';
import { bullets } from '../../domain/text.ts';
import { abandonRebase } from '../../git/rebase.ts';
import { branchRef, headOf, messageOfCommit, short } from '../../git/revisions.ts';
import { capture } from '../../git/snapshots.ts';
import { assist, canAssist } from '../prompting/agent-calls.ts';
import { locateFork, measureChanges } from '../worktree/measure.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { commitWork } from '../commits/commit.ts';
import { rebaseWithHelp } from '../commits/conflicts.ts';
import { pushInBackground } from '../publishing/publish.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { syncSubmodules } from '../worktree/set-up.ts';

export function requestRebase(scope: Scope): void {
  requireAllowed(scope, 'rebase');
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'rebase', {});
}

export async function runRebase(scope: Scope): Promise<void> {
  await prepareWorkspace(scope);
  await commitWork(scope);
  const { moved, ...now } = await rebaseOntoBase(scope);
  if (!moved) scope.say('notice', `Already up to date with ${scope.session.base}.`);
  await measureChanges(scope, now);
  pushInBackground(scope);
}

export function noteProgress(scope: Scope, progress: Progress): void {
  if (scope.operationId !== undefined) scope.app.store.operations.noteProgress(scope.operationId, progress);
}

export interface Rebased {
  head: string;
  tree: string;
  baseTip: string;
  moved: boolean;
}

/** Puts the committed work on the base's tip. On failure the branch and its files are as they were. */
export async function rebaseOntoBase(scope: Scope): Promise<Rebased> {
  const { worktree } = scope;
  const { base, own_commit, message } = scope.session;
  const before = await headOf(worktree);
  const { baseTip, fork } = await locateFork(scope, before.head);
  if (fork === baseTip) return { ...before, baseTip, moved: false };
  scope.progress(`Rebasing onto ${base}`);
  noteProgress(scope, { rebasing_from: before.head });
  let settled: string[];
  try {
    settled = await rebaseWithHelp({
      git: worktree,
      caller: scope.caller,
      onto: { name: base, commit: baseTip },
      fork,
      resolve: canAssist(scope) ? (prompt) => assist(scope, prompt) : undefined,
      progress: (text) => scope.progress(text),
    });
  } catch (error) {
    await undoRebase(scope.unstoppable(), before.head);
    if (!(error instanceof UserError)) throw error;
    throw new UserError(
      `The rebase was undone, and both branches are as they were. ${error.message}\nReply to guide the agent, or rebase in the worktree yourself.`,
    );
  }
  // From here a stop would leave the records behind the branch.
  const finishing = scope.unstoppable();
  const after = await headOf(finishing.worktree);
  const stillOurs =
    own_commit === before.head &&
    after.head !== baseTip &&
    (await messageOfCommit(finishing.worktree, after.head)) === message;
  scope.app.store.transaction(() => {
    noteProgress(scope, {});
    scope.update({ base_commit: baseTip, own_commit: stillOurs ? after.head : undefined });
    const conflicts = settled.length > 0 ? ` The agent resolved:\n${bullets(settled)}` : '';
    scope.say('notice', `Rebased onto ${base} (${short(baseTip)}).${conflicts}`);
  });
  await syncSubmodules(finishing);
  scope.filesChanged();
  return { ...after, baseTip, moved: true };
}

/** Saves whatever was written during the rebase, then takes the rebase back. */
export async function undoRebase(scope: Scope, original: string): Promise<void> {
  const { worktree } = scope;
  const { commit } = await capture(worktree);
  if (commit !== original) await saveRef(scope, commit);
  await abandonRebase(worktree, branchRef(scope.session.branch), original);
  noteProgress(scope, {});
  scope.filesChanged();
}
