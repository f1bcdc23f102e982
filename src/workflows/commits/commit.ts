// Keeps one evolving commit on the session's branch, on top of any that others made there.
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import { bullets, fenced, oneLine, plural } from '../../domain/text.ts';
import { commitStaged, HookRejection, requireIdentity, resetSoft, stageAll } from '../../git/commits.ts';
import { unfinishedCommand } from '../../git/repository.ts';
import {
  branchRef,
  branchTip,
  commitsBetween,
  currentBranch,
  findCommit,
  headOf,
  isAncestor,
  messageOfCommit,
  setRef,
  short,
  subjects,
  treeOf,
} from '../../git/revisions.ts';
import { isSound } from '../../git/worktrees.ts';
import { assist, canAssist, utility } from '../prompting/agent-calls.ts';
import { locateFork } from '../worktree/measure.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { fastModel } from '../projects/models.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';
import type { Scope } from '../engine/scope.ts';
import { boundedDiff, openingRequest, taskPrompt } from '../prompting/task-prompts.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

const HOOK_REPAIRS = 3;
const STYLE_EXAMPLES = 12;

/** Commits whatever is uncommitted in the worktree. A failure leaves the files as they are. */
export async function commitWork(scope: Scope): Promise<void> {
  try {
    scope.progress('Committing');
    // An agent can break its own worktree, and git would then act on whatever repository lies above.
    if (!(await isSound(scope.repository, scope.place))) await prepareWorkspace(scope);
    await returnToBranch(scope);
    await commitThroughHooks(scope);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`[Commit Error] ${error.message}\nThe changes are kept in the worktree.`);
  }
}

async function commitThroughHooks(scope: Scope): Promise<void> {
  let rejected = false;
  const messages = new Map<string, string>();
  for (let repairs = 0; ;) {
    const tree = await stageAll(scope.worktree);
    try {
      return await commitTree(scope, tree, messages);
    } catch (error) {
      if (!(error instanceof HookRejection)) throw error;
      // A formatter mends the files itself and then rejects; it deserves one more go before an agent is asked.
      const mendedItself = !rejected && (await stageAll(scope.worktree)) !== tree;
      rejected = true;
      if (mendedItself) continue;
      if (repairs === HOOK_REPAIRS || !canAssist(scope)) throw error;
      repairs += 1;
      scope.say(
        'notice',
        `A git hook rejected the commit. The agent is mending it (try ${repairs} of ${HOOK_REPAIRS}).`,
      );
      await assist(scope, taskPrompt('hook', { output: fenced(error.output || '(nothing)') }, scope.caller)).catch(
        (failure: unknown) => {
          throw failure instanceof Stopped
            ? failure
            : new UserError(`${error.message}\nThe agent could not help: ${messageOf(failure)}`);
        },
      );
      await returnToBranch(scope);
    }
  }
}

/** `messages` holds those already written, by tree, so that a try which changes nothing costs no second one. */
async function commitTree(scope: Scope, tree: string, messages: Map<string, string>): Promise<void> {
  const { worktree, session } = scope;
  const current = await headOf(worktree);
  const known = [session.own_commit, session.base_commit, session.changes?.head];
  if (tree === current.tree && known.includes(current.head)) return;
  const { fork } = await locateFork(scope, current.head);
  if (!known.includes(current.head)) await noteForeignCommits(scope, fork, current.head);
  if (tree === current.tree) return;
  const amend = current.head === session.own_commit && current.head !== fork;
  if (amend && tree === (await treeOf(worktree, 'HEAD^'))) {
    await resetSoft(worktree, 'HEAD^');
    scope.update({ own_commit: undefined, message: undefined });
    return void scope.say('notice', "[Commit] Every change was reverted, so the session's commit was dropped.");
  }
  await requireIdentity(worktree);
  const message = messages.get(tree) ?? (await writeMessage(scope, fork, tree));
  messages.set(tree, message);
  scope.progress('Committing');
  await commitStaged(worktree, message, { amend });
  await recordCommit(scope.unstoppable(), amend);
}

async function recordCommit(scope: Scope, amended: boolean): Promise<void> {
  const { head } = await headOf(scope.worktree);
  // Read back, since a hook may have rewritten it.
  const message = await messageOfCommit(scope.worktree, head);
  const title = oneLine(message, TITLE_LENGTH);
  scope.app.store.transaction(() => {
    scope.update({ own_commit: head, message, title });
    scope.say('notice', `[Commit] ${amended ? 'Amended' : 'Committed'} ${short(head)}: ${title}`);
  });
}

async function noteForeignCommits(scope: Scope, fork: string, head: string): Promise<void> {
  const { own_commit } = scope.session;
  const count = (await commitsBetween(scope.worktree, fork, head)).filter(([commit]) => commit !== own_commit).length;
  if (count === 0) return;
  scope.sayOnce(
    `foreign ${scope.id} ${head}`,
    `The branch has ${plural(count, 'commit')} made in the worktree by you or the agent. Such commits are kept, and squashed only at the merge.`,
  );
}

async function writeMessage(scope: Scope, fork: string, tree: string): Promise<string> {
  const { worktree, session, settings } = scope;
  scope.progress('Writing the commit message');
  const [diff, recent] = await Promise.all([
    boundedDiff(worktree, fork, tree),
    subjects(worktree, fork, STYLE_EXAMPLES),
  ]);
  let written = '';
  try {
    const prompt = taskPrompt(
      'commit',
      { diff, subjects: bullets(recent), prompt: openingRequest(scope) },
      scope.caller,
    );
    written = await utility(scope, fastModel(scope), prompt);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.say(
      'notice',
      `No commit message could be written, so the ${session.message ? 'last one' : 'title'} is used. ${oneLine(error.message, 300)}`,
    );
  }
  const unfenced = written
    .replaceAll('\0', '')
    .replace(/^```\w*\n([^]*)\n```$/, '$1')
    .trim();
  return withCoAuthor(unfenced || (session.message ?? scope.session.title), settings.co_author);
}

export function withCoAuthor(message: string, coAuthor: string | undefined): string {
  const trailer = `Co-authored-by: ${coAuthor}`;
  return coAuthor && !message.includes(trailer) ? `${message}\n\n${trailer}` : message;
}

/** Notices that somebody switched branch in the worktree, and comes back without losing a commit or a file. */
export async function returnToBranch(scope: Scope): Promise<void> {
  const { worktree } = scope;
  const { branch, base } = scope.session;
  const [unfinished, current] = await Promise.all([unfinishedCommand(worktree), currentBranch(worktree)]);
  if (unfinished)
    throw new UserError(`A git ${unfinished} is unfinished in ${worktree.cwd}. Finish or abort it there.`);
  if (current === branch) return;
  const { head } = await headOf(worktree);
  const tip = await findCommit(worktree, branchRef(branch));
  const where = current ?? `the detached commit ${short(head)}`;
  if (!tip || (current !== base && (await isAncestor(worktree, tip, head)))) {
    await setRef(worktree, branchRef(branch), head);
    await worktree.run(['symbolic-ref', 'HEAD', branchRef(branch)]);
    scope.say(
      'notice',
      `The worktree had been switched to ${where}. It is back on ${branch}, which now has those commits too.`,
    );
    return;
  }
  const keptAt = current ?? (await saveRef(scope, head));
  await worktree.run(['switch', '--quiet', '--no-guess', '--no-overwrite-ignore', branch]);
  scope.say(
    'notice',
    `The worktree had been switched to ${where}. It is back on ${branch}; the commits made there stay on ${keptAt}.`,
  );
}

/** The newest commit of the session's branch that has passed the gate. Only this may be pushed or built on. */
export function vettedHead({ repository, session }: Scope): Promise<string> {
  return branchTip(repository, session.branch);
}
