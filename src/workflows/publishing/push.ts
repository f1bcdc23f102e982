// Keeps a session's remote branch in step. Each push carries a lease, so a fetch cannot make it overwrite anybody.
import { Stopped, UserError } from '../../domain/errors.ts';
import { oneLine } from '../../domain/text.ts';
import type { Ours } from '../../git/remote/contributions.ts';
import { Git } from '../../git/git.ts';
import { pushAddress } from '../../git/remote/remote-config.ts';
import { fetchRefs, inspectRemote, push } from '../../git/remote/remotes.ts';
import { branchRef, findCommit, isAncestor, short, treeOf } from '../../git/revisions.ts';
import { describeFailure } from '../engine/failure.ts';
import type { Scope } from '../engine/scope.ts';
import { vettedHead } from '../worktree/measure.ts';
import { remoteNameOfBase } from './aim.ts';
import { commitToPush, noteContribution, ourSide } from './contributions.ts';
import { callOffMerge } from './forge-merge.ts';
import { inTurn, publicationOf, updatePublication } from './record.ts';

export const isBase = (branch: string): UserError =>
  new UserError(`${branch} is the base branch, and is never pushed over. Choose another name.`);

async function isEmpty({ repository }: Scope, { head, fork }: Ours): Promise<boolean> {
  return head === fork || (await treeOf(repository, head)) === (await treeOf(repository, fork));
}

/** A push runs in the user's checkout, so its hooks are theirs even for a stranger's code. Git LFS needs them. */
function withHooks({ project, caller, signal, repository, session }: Scope): Git {
  return session.foreign_code ? new Git(project.path, { caller, signal }) : repository;
}

/** As after a push whose outcome was lost, or in a session that was started from that branch. */
async function isPartOfOurs(
  { repository, app, projectId }: Scope,
  { head, fork }: Ours,
  { remote, branch, tip }: Record<'remote' | 'branch' | 'tip', string>,
): Promise<boolean> {
  const others = app.store.sessions.open(projectId).flatMap(({ published }) => published ?? []);
  if (others.some((other) => other.push && other.remote === remote && other.branch === branch)) return false;
  if (!(await findCommit(repository, tip))) return false;
  return (await isAncestor(repository, tip, head)) && !(await isAncestor(repository, tip, fork));
}

/** To a branch that the remote does not have yet, or that holds only the start of the session's work. */
export async function pushFirst(scope: Scope, remote: string, branch: string): Promise<void> {
  const { repository, settings } = scope;
  const ours = await ourSide(scope);
  const { head } = ours;
  if (await isEmpty(scope, ours)) {
    const lacking = settings.commit_style === 'manual' ? 'commits. Commit in its worktree first' : 'changes';
    throw new UserError(`There is nothing to publish: the session has no ${lacking}.`);
  }
  const { tip, defaultBranch } = await inspectRemote(repository, await pushAddress(repository, remote), branch);
  if (branch === defaultBranch || branch === (await remoteNameOfBase(scope))) throw isBase(branch);
  const isFree = !tip || (await isPartOfOurs(scope, ours, { remote, branch, tip }));
  if (!isFree || !(await push(withHooks(scope), { remote, branch, commit: head, lease: tip ?? '' }))) {
    throw new UserError(
      `${remote} already has a branch ${branch} that is not this session's. Publish under another name.`,
    );
  }
  const message = `Pushed ${short(head)} to ${remote}/${branch}.`;
  const contributions =
    tip && tip !== scope.session.own_commit && tip !== head ? [{ since: ours.fork, tip }] : undefined;
  scope.update({
    published: {
      remote,
      branch,
      pushed: head,
      pushed_at: Date.now(),
      contributions,
      push: { state: 'completed', message },
    },
  });
  scope.say('notice', message);
}

/** Somebody else's request is pushed to only once the user has published to it. */
export function pushInBackground(scope: Scope): void {
  if (!scope.session.published?.push) return;
  const live = scope.app.live.of(scope.id);
  live.pushes += 1;
  const over = (): void => {
    live.pushes -= 1;
    scope.app.events.session(scope.id);
  };
  const report = (error: unknown): void => {
    if (error instanceof Stopped) return;
    scope.say('error', describeFailure(error));
    scope.notify('error', oneLine(describeFailure(error), 160), 'failed');
  };
  void scope
    .inBackground('push', (aside) => pushLatest(aside, { asked: false }).catch(report), { holdsHost: true })
    .then(over, over);
}

/** Sends the newest commit. Only a push that the user `asked` for brings a deleted branch back. */
export function pushLatest(scope: Scope, { asked }: { asked: boolean }): Promise<void> {
  return inTurn(scope, async () => {
    const { remote, branch, pushed, pushed_from = pushed, push: last } = publicationOf(scope);
    if (!asked && last?.state === 'completed' && (await vettedHead(scope)) === pushed_from) return;
    updatePublication(scope, { push: { state: 'started', message: `Pushing to ${remote}/${branch}` } });
    try {
      const ours = await ourSide(scope);
      if (await isEmpty(scope, ours)) await withhold(scope, ours);
      else await pushOurs(scope, ours, asked);
    } catch (error) {
      const message = error instanceof Stopped ? 'The push was stopped.' : oneLine(describeFailure(error), 300);
      updatePublication(scope, { push: { state: 'failed', message } });
      throw error;
    }
  });
}

/** A forge closes a request that is left with no commits. */
async function withhold(scope: Scope, { head }: Ours): Promise<void> {
  const { remote, branch } = publicationOf(scope);
  await callOffMerge(scope, 'the work has changed');
  const message = `Nothing was pushed, since the session now has no changes. ${remote}/${branch} still has the earlier work, until later work replaces it.`;
  updatePublication(scope, { push: { state: 'failed', message } });
  scope.sayOnce(`nothing pushed ${scope.id} ${head} ${scope.app.store.turns.count(scope.id)}`, message);
}

async function pushOurs(scope: Scope, ours: Ours, asked: boolean): Promise<void> {
  const { repository } = scope;
  const before = publicationOf(scope);
  const { remote, branch, pushed, pushed_from = pushed, attempted } = before;
  if (!before.adopted && branch === (await remoteNameOfBase(scope))) throw isBase(branch);
  if (ours.head !== pushed_from) await callOffMerge(scope, 'the work has changed');
  const send = async (commit: string, lease: string): Promise<boolean> => {
    updatePublication(scope, { attempted: commit });
    if (!(await push(withHooks(scope), { remote, branch, commit, lease }))) return false;
    notePushed(scope, commit, ours.head);
    return true;
  };
  const isUnchanged = ours.head === pushed_from && !before.foreign;
  // Once they are known to have pushed, the remote is asked first: they may have gone on, or taken it back.
  if (!before.foreign && (await send(isUnchanged ? pushed : await commitToPush(scope, ours), pushed))) return;

  const address = await pushAddress(repository, remote);
  const { tip } = await inspectRemote(repository, address, branch);
  if (!tip && !asked)
    throw new UserError(`Not pushed: ${remote}/${branch} has been deleted. Publish again to bring it back.`);
  if (tip && tip !== pushed && tip !== attempted) {
    await fetchRefs(repository, address, [branchRef(branch)]);
    await noteContribution(scope, tip);
  } else if (!tip || tip === pushed) {
    // They have taken back what they had pushed.
    const contributions = before.contributions?.filter((each) => each.since !== pushed || each.tip === pushed);
    updatePublication(scope, { contributions });
  }
  if (!(await send(await commitToPush(scope, ours), tip ?? '')))
    throw new UserError(`Not pushed: ${remote}/${branch} has just been pushed to. Publish again.`);
}

function notePushed(scope: Scope, commit: string, head: string): void {
  const { remote, branch, pushed, request } = publicationOf(scope);
  updatePublication(scope, {
    pushed: commit,
    pushed_from: commit === head ? undefined : head,
    attempted: undefined,
    foreign: undefined,
    upstream: { ahead: 0, behind: 0 },
    pushed_at: Date.now(),
    request: request && commit !== pushed ? { ...request, ci: undefined } : request,
    push: { state: 'completed', message: `Pushed ${short(commit)} to ${remote}/${branch}.` },
  });
}
