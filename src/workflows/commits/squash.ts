import { bullets } from '../../domain/text.ts';
import { buildCommit } from '../../git/commits.ts';
import { branchTip, commitsBetween, messageOfCommit, subjects } from '../../git/revisions.ts';
import { locateFork } from '../worktree/measure.ts';
import { withCoAuthor } from './commit.ts';
import type { Scope } from '../engine/scope.ts';

/** The message that a merge would use now. */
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

/** The one commit to land. The branch itself is left alone, so that a failed merge has rewritten nobody's commits. */
export async function squash(
  scope: Scope,
  { head, tree, baseTip }: Record<'head' | 'tree' | 'baseTip', string>,
): Promise<string> {
  const { worktree } = scope;
  const [wanted, commits] = await Promise.all([squashMessage(scope), commitsBetween(worktree, baseTip, head)]);
  const message = withCoAuthor(wanted, scope.settings.co_author);
  const isOneCommit = commits.length === 1 && commits[0]?.length === 2;
  if (isOneCommit && message === (await messageOfCommit(worktree, head))) return head;
  return buildCommit(worktree, tree, baseTip, message);
}
