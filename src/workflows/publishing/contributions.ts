// No push takes away what somebody else has put on the session's remote branch.
import { covering } from '../../domain/doubts.ts';
import { UserError } from '../../domain/errors.ts';
import type { Contribution } from '../../domain/session/publication.ts';
import { someOf } from '../../domain/text.ts';
import { commitOnTop, standingOf, type Ours, type Standing } from '../../git/remote/contributions.ts';
import { changedPaths } from '../../git/diffs.ts';
import { upstreamOf } from '../../git/remote/remotes.ts';
import { branchRef, distance, findCommit, setRef, short } from '../../git/revisions.ts';
import { sessionRefs } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { locateFork, vettedHead } from '../worktree/measure.ts';
import { publicationOf, updatePublication } from './record.ts';

/** The commit that may be pushed, and what it stands on. */
export async function ourSide(scope: Scope): Promise<Ours> {
  const { repository, session } = scope;
  const head = await vettedHead(scope);
  const [{ fork, baseTip }, upstream] = await Promise.all([
    locateFork(scope, head),
    upstreamOf(repository, session.base),
  ]);
  const remoteTip = upstream && (await findCommit(repository, upstream.tracking));
  return { head, fork, bases: remoteTip ? [baseTip, remoteTip] : [baseTip] };
}

/** The remote branch has been found at `tip`, which is not ours. From now on every push must keep it. */
export async function noteContribution(scope: Scope, tip: string): Promise<void> {
  const { pushed, contributions = [] } = publicationOf(scope);
  await setRef(scope.repository, `${sessionRefs(scope.id)}/theirs/${tip}`, tip);
  await setRef(scope.repository, `${sessionRefs(scope.id)}/theirs/${pushed}`, pushed);
  // What they pushed earlier onto the same commit is behind `tip`, or was taken back by them.
  const earlier = contributions.filter((each) => each.since !== pushed || each.tip === pushed);
  updatePublication(scope, { contributions: [...earlier, { since: pushed, tip }], foreign: tip });
}

/** Our own commit, or one with the same files on top of theirs. Rejects, with advice, if their work is not in it. */
export async function commitToPush(scope: Scope, ours: Ours): Promise<string> {
  const { repository, session } = scope;
  const { contributions = [], adopted } = publicationOf(scope);
  const tips: string[] = [];
  for (const contribution of contributions) {
    // Gone from a repository that was cloned anew, and then fetched again with the branch.
    if (!(await findCommit(repository, contribution.tip))) continue;
    await requireNoneHeld(scope, contribution);
    const standing = await standingOf(repository, ours, contribution);
    if (!standing.kept) throw new UserError(`Not pushed. ${adviceOn(scope, contribution, standing)}`);
    if (standing.kept === 'changes' || (standing.kept === 'copies' && adopted)) tips.push(contribution.tip);
  }
  if (tips.length === 0) return ours.head;
  return commitOnTop(repository, ours, tips, session.message ?? session.title);
}

/** A held file is in none of our commits, so a push would take theirs off the branch. */
async function requireNoneHeld({ repository, session }: Scope, { since, tip }: Contribution): Promise<void> {
  if (!session.held?.length) return;
  const held = new Set(session.held.map(({ path }) => path));
  const theirs = new Set((await changedPaths(repository, since, tip)).flatMap((path) => covering(held, path) ?? []));
  if (theirs.size === 0) return;
  throw new UserError(
    `Not pushed, since that would take away what somebody else has put on the branch and is held here: ${someOf([...theirs])}. Take it in with :Agentty admit.`,
  );
}

function adviceOn(scope: Scope, { tip }: Contribution, { command, conflicts }: Standing & { kept: false }): string {
  const { remote, branch } = publicationOf(scope);
  const advice = `Somebody else has pushed to ${remote}/${branch}, and their commits are untouched. Take them in with \`${command}\` in the worktree, then publish again.`;
  return conflicts
    ? `${advice} That will conflict; if none of their change is to stay, git merge -s ours ${short(tip)} records it.`
    : advice;
}

/** Compares the branch with what the last fetch saw of it. */
export async function compareWithRemote(scope: Scope): Promise<void> {
  const { repository, session } = scope;
  const { published } = session;
  if (!published || scope.app.live.read(scope.id).pushes > 0) return;
  const { remote, branch, pushed, pushed_from, attempted, foreign } = published;
  const tip = await findCommit(repository, `refs/remotes/${remote}/${branch}`);
  if (!tip) return;
  const upstream = await distance(repository, branchRef(session.branch), tip === pushed ? (pushed_from ?? tip) : tip);
  const isNews = ![pushed, attempted, foreign].includes(tip) && upstream.behind > 0;
  const contribution = { since: pushed, tip };
  const standing = isNews ? await standingOf(repository, await ourSide(scope), contribution) : undefined;
  if (JSON.stringify(scope.session.published) !== JSON.stringify(published)) return;
  updatePublication(scope, { upstream, foreign: isNews ? tip : foreign });
  if (!standing || standing.kept) return;
  scope.say('notice', adviceOn(scope, contribution, standing));
  scope.notify('warn', `somebody else has pushed to ${remote}/${branch}`);
}
