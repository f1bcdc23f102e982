// A rebase needs a clean worktree. What is not committed is moved out of its way, and put back.
import { rm } from 'node:fs/promises';
import { listed } from '../../domain/session/landing.ts';
import { stage } from '../../git/commits.ts';
import { branchRef, headOf } from '../../git/revisions.ts';
import { captureUnder, isLooseCommit, looseCommit, readDisk, restoreFiles } from '../../git/snapshots.ts';
import { fileAtName, treeChanges, type TreeChange } from '../../git/trees.ts';
import type { Scope } from '../engine/scope.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import type { Work } from '../worktree/measure.ts';

/** Stored while files are out of the way, in case the operation cannot put them back. */
interface Aside {
  ref: string;
  /** The worktree before, and the part of it that is rebased. */
  saved: string;
  tree: string;
  /** The commit to rebase. */
  head: string;
  fork: string;
  onto: string;
}

const asideMemo = ({ id }: Scope): string => `set aside ${id}`;
const names = (changes: TreeChange[]): Buffer[] => changes.map(({ name }) => name);

/** Resolves to the commit to rebase, and to the step that follows the rebase whether it worked or not. */
export async function setAside(
  stoppable: Scope,
  work: Work,
  onto: string,
): Promise<{ head: string; putBack(): Promise<void> }> {
  const scope = stoppable.unstoppable();
  const { worktree } = scope;
  const disk = await captureUnder(worktree, work.disk, onto);
  if (disk.tree === disk.headTree) return { head: disk.head, putBack: async () => {} };
  const ref = await saveRef(scope, disk.commit);
  const head = work.tree === disk.headTree ? disk.head : await looseCommit(worktree, work.tree, disk.head);
  const aside = { ref, saved: disk.commit, tree: work.tree, head, fork: work.fork, onto };
  scope.app.store.memos.set(asideMemo(scope), aside);
  if (head !== disk.head) await worktree.run(['update-ref', branchRef(scope.session.branch), head, disk.head]);
  await stage(worktree, work.tree);
  const { inTheWay } = await filesOf(scope, aside);
  await restoreFiles(worktree, head, names(inTheWay.filter(({ old }) => old)));
  for (const { name } of inTheWay.filter(({ old }) => !old)) await rm(fileAtName(worktree, name), { force: true });
  return {
    head,
    async putBack() {
      await bringBack(scope, aside);
      if (head !== disk.head) await uncommitLoose(scope);
      scope.app.store.memos.delete(asideMemo(scope));
    },
  };
}

export const hasFilesAside = (scope: Scope): boolean => scope.app.store.memos.get(asideMemo(scope)) !== undefined;

/** For a rebase that was cut short. What has been written since stays. */
export async function putBackLate(scope: Scope): Promise<void> {
  const aside = scope.app.store.memos.get<Aside>(asideMemo(scope))?.value;
  if (!aside) return;
  const { worktree } = scope;
  const { headTree, tree } = await captureUnder(worktree, await readDisk(worktree), aside.saved);
  const unlikeSaved = pathsOf(await treeChanges(worktree, tree, aside.saved));
  const written = (await treeChanges(worktree, headTree, tree)).filter(({ path }) => unlikeSaved.has(path));
  await bringBack(scope, aside, pathsOf(written));
  await uncommitLoose(scope);
  scope.app.store.memos.delete(asideMemo(scope));
}

const pathsOf = (changes: TreeChange[]): Set<string> => new Set(changes.map(({ path }) => path));

async function filesOf({ worktree }: Scope, aside: Aside): Promise<{ inTheWay: TreeChange[]; incoming: Set<string> }> {
  const incoming = pathsOf(await treeChanges(worktree, aside.fork, aside.onto));
  const uncommitted = await treeChanges(worktree, aside.tree, aside.saved);
  return { inTheWay: uncommitted.filter(({ path, old }) => old ?? incoming.has(path)), incoming };
}

async function bringBack(scope: Scope, aside: Aside, written = new Set<string>()): Promise<void> {
  const { inTheWay, incoming } = await filesOf(scope, aside);
  const hasMoved = (await headOf(scope.worktree)).head !== aside.head;
  const replaced = inTheWay.filter(({ path }) => written.has(path) || (hasMoved && incoming.has(path)));
  await restoreFiles(scope.worktree, aside.saved, names(inTheWay.filter((change) => !replaced.includes(change))));
  if (replaced.length === 0) return;
  const to = written.size > 0 ? 'newer ones' : "the base's own";
  const paths = listed(replaced.map(({ path }) => path));
  scope.say('notice', `These held or ignored files gave way to ${to}, and are saved at ${aside.ref}:\n${paths}`);
}

/** Makes the work that was committed only for a rebase uncommitted again. */
async function uncommitLoose({ worktree }: Scope): Promise<void> {
  if (await isLooseCommit(worktree, 'HEAD')) await worktree.run(['reset', '--quiet', 'HEAD^', '--']);
}
