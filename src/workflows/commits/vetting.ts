// Holds the branch's commits to the same gate as its files, whoever made them.
import { BLOCKING, listed, listHeld } from '../../domain/session/landing.ts';
import { plural } from '../../domain/text.ts';
import { historyWithout, readCommits, type Commit } from '../../git/history.ts';
import { branchRef } from '../../git/revisions.ts';
import { withCommit } from '../../git/snapshots.ts';
import { commitChanges, joinWithNul, treeChanges, type TreeChange } from '../../git/trees.ts';
import type { Scope } from '../engine/scope.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { findDoubts } from '../worktree/gate/doubts.ts';
import { surveyWork, type Known, type Work } from '../worktree/measure.ts';

/** Reads the worktree, takes what is held out of the branch's commits, and tells the user of it. */
export async function vetWork(scope: Scope, ours?: { tree: string }, known?: Known): Promise<Work> {
  let work = await surveyWork(scope, known);
  const { head, headTree } = work.disk;
  const { vetted = work.fork, own_commit } = scope.session;
  // A hook may have staged more than it was given.
  const isKnown = ours ? headTree === ours.tree : head === vetted;
  const isWithheld = work.withheld.length > 0;
  if (head !== work.fork && (!isKnown || isWithheld)) {
    const commits = await readCommits(scope.worktree, work.fork, head);
    const recent = commits.slice(commits.findIndex(({ id }) => id === vetted) + 1);
    if (!isKnown && !ours) noteForeignCommits(scope, head, recent.filter(({ id }) => id !== own_commit).length);
    if (await purge(scope, work, commits)) work = await surveyWork(scope);
  }
  await unstage(scope, work.ignored);
  scope.update({ vetted: work.disk.head, vetted_tree: work.tree, forced: work.forced });
  announce(scope, work);
  return work;
}

function noteForeignCommits(scope: Scope, head: string, count: number): void {
  if (count === 0) return;
  const fate = scope.settings.merge_style === 'squash' ? 'squashed only at the merge' : 'land one by one';
  scope.sayOnce(
    `foreign ${scope.id} ${head}`,
    `The branch has ${plural(count, 'commit')} made in the worktree by you or the agent. Such commits are kept, and ${fate}.`,
  );
}

/** Resolves to whether the branch had to be made again. */
async function purge(stoppable: Scope, work: Work, commits: Commit[]): Promise<boolean> {
  const banned = await bannedChanges(stoppable, work, commits);
  if (banned.length === 0) return false;
  const paths = new Set(banned.map(({ path }) => path));
  const { head } = work.disk;
  const ref = await saveRef(stoppable, (await withCommit(stoppable.worktree, work.disk)).commit);
  const clean = await historyWithout(stoppable.worktree, work.fork, commits, paths);
  const scope = stoppable.unstoppable();
  const { worktree, session } = scope;
  await worktree.run(['update-ref', '-m', 'agentty: take held files out', branchRef(session.branch), clean, head]);
  await unstage(scope, banned);
  const isOwn = session.own_commit === head && commits.length === 1 && clean !== work.fork;
  scope.update({ own_commit: isOwn ? clean : undefined, vetted: clean });
  scope.say('notice', `Taken out of the branch's commits, which are saved at ${ref}:\n${listed([...paths])}`);
  return true;
}

async function unstage({ worktree }: Scope, changes: TreeChange[]): Promise<void> {
  const args = ['--literal-pathspecs', 'reset', '--quiet', '--pathspec-from-file=-', '--pathspec-file-nul'];
  if (changes.length > 0) await worktree.run(args, { input: joinWithNul(changes.map(({ name }) => name)) });
}

async function bannedChanges(scope: Scope, work: Work, commits: Commit[]): Promise<TreeChange[]> {
  const { worktree } = scope;
  // A merge brings the base's own changes, so it is compared with the base.
  const pairs = commits.map(({ id, parents }): [string, string] => [
    id,
    parents.length > 1 ? work.fork : (parents[0] ?? ''),
  ]);
  const made = await commitChanges(worktree, pairs);
  const doubts = await findDoubts(scope, { fork: work.fork, tree: work.disk.headTree }, made);
  const version = ({ path, now }: TreeChange): string => `${now?.object} ${path}`;
  const withheld = new Set(work.withheld.map(version));
  const leftOut = new Set(work.withheld.flatMap(({ path, old }) => (old ? [] : path)));
  const wanted = new Set((await treeChanges(worktree, work.fork, work.tree)).map(version));
  return made.filter((change) => {
    // Markers that a later commit mends are only history; a secret that a later commit removes is still pushed.
    const kind = doubts.get(change)?.kind;
    const isDoubtful = kind !== undefined && !BLOCKING.includes(kind) && !wanted.has(version(change));
    return isDoubtful || withheld.has(version(change)) || leftOut.has(change.path);
  });
}

function announce(scope: Scope, { held }: Work): void {
  const fresh = held.filter(({ kind, path }) => scope.app.store.memos.firstTime(`held ${scope.id} ${kind} ${path}`));
  if (fresh.length > 0)
    scope.say('notice', `Held, and so not committed. \`:Agentty admit\` takes a path in.\n${listHeld(fresh)}`);
}
