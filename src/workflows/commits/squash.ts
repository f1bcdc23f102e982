// What a merge puts on the base: one commit, the branch's own, or a merge commit.
import { bullets } from '../../domain/text.ts';
import { buildCommit, HookRejection } from '../../git/commits.ts';
import { branchTip, commitsBetween, messageOfCommit, subjects } from '../../git/revisions.ts';
import { privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { locateFork, type Work } from '../worktree/measure.ts';
import { inTurnForHooks } from './hooks.ts';
import { withCoAuthor, Wording } from './message.ts';

/** One message for all the work. */
export async function squashMessage(scope: Scope): Promise<string> {
  const { repository, session } = scope;
  if (session.merge_message) return session.merge_message;
  const head = await branchTip(repository, session.branch);
  const { fork } = await locateFork(scope, head);
  const commits = await commitsBetween(repository, fork, head);
  if (commits.length === 1) return messageOfCommit(repository, head);
  if (session.message || commits.length === 0) return session.message ?? session.title;
  return `${session.title}\n\n${bullets((await subjects(repository, `${fork}..${head}`, 50)).toReversed())}`;
}

/** The message that a merge would use now. */
export async function landingMessage(scope: Scope): Promise<string> {
  const { merge_message, branch, title, own_commit } = scope.session;
  const { merge_style } = scope.settings;
  if (merge_message) return merge_message;
  if (merge_style === 'merge') return `Merge branch '${branch}'\n\n${title}`;
  return merge_style === 'rebase' && own_commit ? messageOfCommit(scope.repository, own_commit) : squashMessage(scope);
}

/** The base's next tip. The branch itself is left alone, so that a failed merge has rewritten nobody's commits. */
export async function landingCommit(scope: Scope, { fork, tree, disk: { head } }: Work): Promise<string> {
  const { worktree, session, settings } = scope;
  const { merge_message: given, own_commit } = session;
  if (settings.merge_style === 'rebase' && (!given || head !== own_commit)) return head;
  const commits = await commitsBetween(worktree, fork, head);
  const [, ...above] = commits[0] ?? [];
  const parents = { squash: [fork], rebase: above, merge: [fork, head] }[settings.merge_style];
  if (parents.join() === above.join()) {
    // A commit of the user's own keeps its author and signature.
    if (!given && head !== own_commit) return head;
    const current = (head === own_commit && session.message) || (await messageOfCommit(worktree, head));
    if (withCoAuthor(given ?? current, settings.co_author) === current) return head;
  }
  const [wording, draft] = [new Wording(scope, given), await landingMessage(scope)];
  for (;;) {
    const message = await wording.messageFor({ fork, from: fork, tree }, draft);
    try {
      return await inTurnForHooks(scope, () =>
        buildCommit(worktree, privateGitDir(scope.place), { tree, message, parents }),
      );
    } catch (error) {
      if (!(error instanceof HookRejection)) throw error;
      wording.refuse(error);
    }
  }
}
