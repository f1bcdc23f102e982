// Commits what the gate admits, on top of any commits that others made on the session's branch.
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import { fenced, oneLine } from '../../domain/text.ts';
import { commitTree, HookRejection, resetSoft, stage } from '../../git/commits.ts';
import { headOf, messageOfCommit, short } from '../../git/revisions.ts';
import { capture } from '../../git/snapshots.ts';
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
import { Wording } from './message.ts';
import { vetWork } from './vetting.ts';

export { returnToBranch };

const HOOK_REPAIRS = 3;

/** Commits whatever is uncommitted and admitted. A failure leaves the files as they are. `message` is the user's own. */
export function commitWork(scope: Scope, message?: string): Promise<Work> {
  return throughGate(scope, () => commitThroughHooks(scope, new Wording(scope, message)));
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

async function commitThroughHooks(scope: Scope, wording: Wording): Promise<Work> {
  let rejected = false;
  for (let repairs = 0; ;) {
    const work = await vetWork(scope);
    if (work.tree === work.disk.headTree) return work;
    try {
      return await commitOnce(scope, work, wording);
    } catch (error) {
      const mendedItself = await undoHookLosses(scope, work.disk);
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

async function commitOnce(scope: Scope, work: Work, wording: Wording): Promise<Work> {
  const { worktree, session, settings } = scope;
  const { fork, tree, disk } = work;
  const amend = settings.commit_style === 'evolving' && disk.head === session.own_commit && disk.head !== fork;
  const [parent = '', parentTree] = amend
    ? (await worktree.run(['rev-parse', 'HEAD^', 'HEAD^^{tree}'])).split('\n')
    : [disk.head];
  if (tree === parentTree) return dropCommit(scope, tree);
  // The evolving commit lends its message to the squash, and so speaks for all the work.
  const isWhole = settings.commit_style !== 'per_turn' && settings.merge_style === 'squash';
  const from = isWhole ? fork : parent;
  const message = await wording.messageFor({ fork, from, tree });
  await inTurnForHooks(scope, async () => {
    scope.progress('Committing');
    // Files may have changed while the message was written, and the hooks get those too.
    work.disk = await capture(worktree);
    await saveBeforeHooks(scope, work.disk);
    await commitTree(worktree, privateGitDir(scope.place), { tree, message, amend });
  });
  return recordCommit(scope.unstoppable(), work, { amend, speaksForAll: from === fork });
}

async function dropCommit(scope: Scope, tree: string): Promise<Work> {
  await resetSoft(scope.worktree, 'HEAD^');
  await stage(scope.worktree, tree);
  scope.update({ own_commit: undefined, message: undefined });
  scope.say('notice', "[Commit] Every change was reverted, so the session's commit was dropped.");
  return vetWork(scope, { tree });
}

async function recordCommit(
  scope: Scope,
  before: Work,
  { amend, speaksForAll }: { amend: boolean; speaksForAll: boolean },
): Promise<Work> {
  const { head } = await headOf(scope.worktree);
  // Read back, since a hook may have rewritten it.
  const message = await messageOfCommit(scope.worktree, head);
  const subject = oneLine(message, TITLE_LENGTH);
  scope.app.store.transaction(() => {
    scope.update({
      own_commit: head,
      ...(speaksForAll
        ? { message, title: scope.session.named ? scope.session.title : subject }
        : { message: undefined }),
    });
    scope.say('notice', `[Commit] ${amend ? 'Amended' : 'Committed'} ${short(head)}: ${subject}`);
  });
  const after = await vetWork(scope, before);
  if (after.disk.tree === before.disk.tree) return after;
  await undoHookLosses(scope, before.disk, after.disk);
  await noteWrites(scope, { by: 'a git hook', owns: 'nothing' }, after.disk.headTree, after.tree);
  return vetWork(scope);
}
