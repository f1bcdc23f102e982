// Commits what the gate admits, on top of any commits that others made on the session's branch.
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import { fenced, oneLine } from '../../domain/text.ts';
import { buildCommit, commitTree, hasCommitHooks, HookRejection, resetSoft, stage } from '../../git/commits.ts';
import { commitsBetween, lastCommit, messageOfCommit, short } from '../../git/revisions.ts';
import type { Captured, Disk } from '../../git/snapshots.ts';
import { treeChanges } from '../../git/trees.ts';
import { isSound, privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { assist, canAssist } from '../prompting/agent-calls.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';
import { noteWrites } from '../worktree/gate/generated.ts';
import { recordWork, type Work } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { returnToBranch } from './branch.ts';
import { inTurnForHooks, saveBeforeHooks, undoHookLosses } from './hooks.ts';
import { takeLateMessage, withCoAuthor, Wording } from './message.ts';
import { vetWork } from './vetting.ts';

export { returnToBranch };

const HOOK_REPAIRS = 3;

interface Attempt {
  work: Work;
  wording: Wording;
  /** The worktree just before the hooks ran, if there are any. */
  saved?: Captured;
}

/** Commits whatever is uncommitted and admitted. A failure leaves the files as they are. `message` is the user's own. */
export function commitWork(scope: Scope, message?: string, known?: Disk): Promise<Work> {
  return throughGate(scope, () => commitThroughHooks(scope, new Wording(scope, message), known));
}

/** After work that the user did not ask to have committed, such as a turn's. */
export function commitByStyle(scope: Scope): Promise<Work> {
  return scope.settings.commit_style === 'manual' ? throughGate(scope, () => vetWork(scope)) : commitWork(scope);
}

async function throughGate(scope: Scope, body: () => Promise<Work>): Promise<Work> {
  try {
    scope.progress('Committing');
    // An agent can break its own worktree, and git would then act on whatever repository lies above.
    if (!(await isSound(scope.repository, scope.place))) await prepareWorkspace(scope);
    await returnToBranch(scope);
    const work = await body();
    await recordWork(scope, work);
    return work;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`[Commit Error] ${error.message}\nThe changes are kept in the worktree.`);
  }
}

async function commitThroughHooks(scope: Scope, wording: Wording, known?: Disk): Promise<Work> {
  let rejected = false;
  for (let repairs = 0, disk = known; ; disk = undefined) {
    const work = await finishWording(scope, await vetWork(scope, undefined, { disk }));
    if (work.tree === work.disk.headTree) return work;
    const attempt: Attempt = { work, wording };
    try {
      return await commitOnce(scope, attempt);
    } catch (error) {
      const mendedItself = attempt.saved && (await undoHookLosses(scope, attempt.saved));
      if (!(error instanceof HookRejection)) throw error;
      if (error.of === 'message') {
        wording.refuse(error);
        continue;
      }
      // A formatter mends the files itself and then rejects; it deserves one more go before an agent is asked.
      const tryAgain = mendedItself && !rejected;
      rejected = true;
      if (tryAgain) continue;
      if (repairs === HOOK_REPAIRS || !canAssist(scope)) throw error;
      await haveMended(scope, error, (repairs += 1));
    }
  }
}

/** Gives the last commit the message that was still being written when the next turn began. */
async function finishWording(scope: Scope, work: Work): Promise<Work> {
  const { disk, fork, tree } = work;
  const late = takeLateMessage(scope);
  const willAmend = scope.settings.commit_style === 'evolving' && tree !== disk.headTree;
  if (!late || willAmend || late.tree !== disk.headTree || disk.head !== scope.session.own_commit) return work;
  const message = withCoAuthor(await late.message, scope.settings.co_author);
  if (message === (await messageOfCommit(scope.worktree, disk.head))) return work;
  const [[, ...parents] = []] = await commitsBetween(scope.worktree, fork, disk.head);
  const build = (): Promise<string> =>
    buildCommit(scope.worktree, privateGitDir(scope.place), { tree: late.tree, message, parents });
  const head = await inTurnForHooks(scope, build).catch((error: unknown) => {
    if (!(error instanceof HookRejection)) throw error;
  });
  if (!head) return work;
  const whole = scope.unstoppable();
  await resetSoft(whole.worktree, head);
  await noteCommit(whole, { amend: true, speaksForAll: late.from === fork });
  scope.update({ vetted: head });
  return { ...work, disk: { ...disk, head } };
}

async function haveMended(scope: Scope, rejection: HookRejection, attempt: number): Promise<void> {
  scope.say('notice', `A git hook rejected the commit. The agent is mending it (try ${attempt} of ${HOOK_REPAIRS}).`);
  try {
    await assist(scope, taskPrompt('hook', { output: fenced(rejection.output || '(nothing)') }, scope.caller));
  } catch (error) {
    if (error instanceof Stopped) throw error;
    throw new UserError(`${rejection.message}\nThe agent could not help: ${messageOf(error)}`);
  }
  await returnToBranch(scope);
}

async function commitOnce(scope: Scope, attempt: Attempt): Promise<Work> {
  const { worktree, session, settings } = scope;
  const { work, wording } = attempt;
  const { fork, tree, disk } = work;
  const amend = settings.commit_style === 'evolving' && disk.head === session.own_commit && disk.head !== fork;
  const parent = (amend && (await commitsBetween(worktree, fork, disk.head))[0]?.[1]) || disk.head;
  if (amend && (await treeChanges(worktree, parent, tree)).length === 0) return dropCommit(scope, tree);
  // The evolving commit lends its message to the squash, and so speaks for all the work.
  const isWhole = settings.commit_style !== 'per_turn' && settings.merge_style === 'squash';
  const from = isWhole ? fork : parent;
  const message = await wording.messageFor({ fork, from, tree });
  const commit = (): Promise<void> => commitTree(worktree, privateGitDir(scope.place), { tree, message, amend });
  scope.progress('Committing');
  if (!(await hasCommitHooks(worktree, disk.hooks))) await commit();
  // Files may have changed while the message was written, and the hooks get those too.
  else await inTurnForHooks(scope, async () => ((attempt.saved = await saveBeforeHooks(scope)), commit()));
  const whole = scope.unstoppable();
  const head = await noteCommit(whole, { amend, speaksForAll: from === fork });
  if (attempt.saved) return vetAfterHooks(whole, work, attempt.saved);
  scope.update({ vetted: head });
  return { ...work, disk: { ...disk, head, headTree: tree } };
}

async function dropCommit(scope: Scope, tree: string): Promise<Work> {
  await resetSoft(scope.worktree, 'HEAD^');
  await stage(scope.worktree, tree);
  scope.update({ own_commit: undefined, message: undefined });
  scope.say('notice', "[Commit] Every change was reverted, so the session's commit was dropped.");
  return vetWork(scope, { tree });
}

/** Resolves to the new commit. */
async function noteCommit(
  scope: Scope,
  { amend, speaksForAll }: { amend: boolean; speaksForAll: boolean },
): Promise<string> {
  // Read back, since a hook may have rewritten it.
  const { head, message } = await lastCommit(scope.worktree);
  const subject = oneLine(message, TITLE_LENGTH);
  const title = speaksForAll && !scope.session.named ? subject : scope.session.title;
  scope.app.store.transaction(() => {
    scope.update({ own_commit: head, title, message: speaksForAll ? message : undefined });
    scope.say('notice', `[Commit] ${amend ? 'Amended' : 'Committed'} ${short(head)}: ${subject}`);
  });
  return head;
}

async function vetAfterHooks(scope: Scope, given: Work, saved: Captured): Promise<Work> {
  const after = await vetWork(scope, given);
  if (after.disk.tree === saved.tree) return after;
  await undoHookLosses(scope, saved, after.disk);
  const { headTree } = after.disk;
  await noteWrites(
    scope,
    { by: 'a git hook', owns: 'nothing' },
    headTree,
    await treeChanges(scope.worktree, headTree, after.tree),
  );
  return vetWork(scope);
}
