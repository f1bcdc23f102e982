import { UserError } from '../../domain/errors.ts';
import { BLOCKING, listed, listHeld } from '../../domain/session/landing.ts';
import { bullets } from '../../domain/text.ts';
import { readCommits, signedByUser, withoutMerges } from '../../git/history.ts';
import { upstreamOf } from '../../git/remote/remotes.ts';
import { findCommit, isAncestor, lastCommit, messageOfCommit, short } from '../../git/revisions.ts';
import { commitByStyle } from '../commits/commit.ts';
import { rebaseWithHelp, type Resolution } from '../commits/conflicts.ts';
import { vetWork } from '../commits/vetting.ts';
import { describeFailure } from '../engine/failure.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { assist, canAssist } from '../prompting/agent-calls.ts';
import { pushInBackground } from '../publishing/push.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { openParent, recordWork, requireFooting, type Work } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { refreshSetup, syncSubmodules } from '../worktree/set-up.ts';
import { isMidRebase, noteRebaseEnd, noteRebaseStart, undoRebase } from './cut-rebase.ts';
import { setAside } from './set-aside.ts';

export interface Onto {
  name: string;
  commit: string;
}

export function requestRebase(scope: Scope): void {
  requireAllowed(scope, 'rebase');
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'rebase', {});
}

export async function runRebase(scope: Scope): Promise<void> {
  await prepareWorkspace(scope);
  const work = await commitByStyle(scope);
  const onto = await restingPlace(scope, work);
  if (work.fork === onto.commit) {
    scope.say('notice', `Already up to date with ${onto.name}.`);
  } else {
    requireUnblocked(work, 'Not rebased');
    const { work: rebased, strayed } = await rebaseOnto(scope, work, onto);
    await recordWork(scope.unstoppable(), rebased);
    if (strayed.length > 0) scope.say('notice', `Beyond the conflicts, these changed too:\n${listed(strayed)}`);
    await refreshSetup(scope);
  }
  pushInBackground(scope);
}

export function requireUnblocked({ held }: Work, outcome: string): void {
  const blocking = held.filter(({ kind }) => BLOCKING.includes(kind));
  if (blocking.length === 0) return;
  throw new UserError(
    `${outcome}, because of what is held:\n${listHeld(blocking)}\nMend that, or take it in with \`:Agentty admit\`.`,
  );
}

/** The tip of the parent or base. Work that began on the base's upstream is not moved back onto an older base. */
export async function restingPlace(scope: Scope, work: Work): Promise<Onto & { baseTip: string }> {
  const { repository, session } = scope;
  const { baseTip, fork } = await requireFooting(scope, work);
  const parent = openParent(scope);
  const onto = { name: parent ? `"${parent.session.title}"` : session.base, commit: baseTip, baseTip };
  if (parent || fork === baseTip || scope.settings.start_from !== 'remote') return onto;
  const upstream = await upstreamOf(repository, session.base);
  const remote = upstream && (await findCommit(repository, upstream.tracking));
  const isAhead =
    remote && (await isAncestor(repository, baseTip, fork)) && (await isAncestor(repository, fork, remote));
  return isAhead ? { ...onto, commit: fork } : onto;
}

/** Puts the work on another commit. On failure the branch and its files are as they were. */
export async function rebaseOnto(
  scope: Scope,
  before: Work,
  onto: Onto,
  { quietly = false } = {},
): Promise<{ work: Work; strayed: string[] }> {
  const { own_commit } = scope.session;
  scope.progress(`Rebasing onto ${onto.name}`);
  const { head, putBack } = await setAside(scope, before, onto.commit);
  const { settled, strayed } = await replayBranch(scope, { head, fork: before.fork }, onto).finally(async () => {
    if (!isMidRebase(scope)) await putBack();
  });
  // From here a stop would leave the records behind the branch.
  const finishing = scope.unstoppable();
  const after = await lastCommit(finishing.worktree);
  const stillOurs =
    own_commit === before.disk.head &&
    after.head !== onto.commit &&
    after.message === (scope.session.message ?? (await messageOfCommit(finishing.worktree, own_commit)));
  scope.app.store.transaction(() => {
    scope.update({ base_commit: onto.commit, own_commit: stillOurs ? after.head : undefined });
    const conflicts = settled.length > 0 ? ` The agent resolved:\n${bullets(settled)}` : '';
    if (!quietly) scope.say('notice', `Rebased onto ${onto.name} (${short(onto.commit)}).${conflicts}`);
  });
  await syncSubmodules(finishing);
  scope.filesChanged();
  // What git alone replayed has passed the gate before.
  const isPlain = settled.length === 0 && before.disk.tree === before.disk.headTree;
  const disk = isPlain ? { ...before.disk, head: after.head, headTree: after.tree, tree: after.tree } : undefined;
  const footing = { baseTip: before.baseTip, fork: onto.commit };
  const work = await vetWork(finishing, { tree: settled.length === 0 ? after.tree : before.tree }, { disk, footing });
  return { work, strayed };
}

async function replayBranch(
  scope: Scope,
  { head, fork }: { head: string; fork: string },
  onto: Onto,
): Promise<Resolution> {
  const { worktree } = scope;
  noteRebaseStart(scope, head);
  let wasAssisted = false;
  try {
    const commits = await readCommits(worktree, fork, head);
    if (commits.some(({ parents }) => parents.length > 1)) {
      await saveRef(scope, head);
      await worktree.run(['update-ref', 'HEAD', await withoutMerges(worktree, fork, commits), head]);
    }
    const resolution = await rebaseWithHelp({
      ...{ git: worktree, caller: scope.caller, onto, fork },
      sign: await signedByUser(worktree, commits),
      resolve: canAssist(scope) ? (prompt) => ((wasAssisted = true), assist(scope, prompt)) : undefined,
      progress: (text) => scope.progress(text),
    });
    noteRebaseEnd(scope);
    return resolution;
  } catch (error) {
    const ref = await undoRebase(scope.unstoppable(), head, { wasAssisted }).catch((cause: unknown) => {
      throw new UserError(
        `${describeFailure(error)}\nThe rebase could not be undone yet; the session's next action does that. ${describeFailure(cause)}`,
      );
    });
    const saved = ref ? `\nThe files as they stood in the rebase are saved at ${ref}.` : '';
    if (!(error instanceof UserError)) throw error;
    throw new UserError(
      `The rebase was undone, and both branches are as they were. ${error.message}${saved}\nReply to guide the agent, or rebase in the worktree yourself.`,
    );
  }
}
