// A rebase needs a clean worktree. What is not committed is moved out of its way, and put back.
import { rm } from 'node:fs/promises';
import { listed } from '../../domain/session/landing.ts';
import { stage } from '../../git/commits.ts';
import { branchRef, headOf } from '../../git/revisions.ts';
import { captureUnder, isLooseCommit, looseCommit, restoreFiles } from '../../git/snapshots.ts';
import { fileAtName, treeChanges, type TreeChange } from '../../git/trees.ts';
import type { Scope } from '../engine/scope.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import type { Work } from '../worktree/measure.ts';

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
  if (head !== disk.head) await worktree.run(['update-ref', branchRef(scope.session.branch), head, disk.head]);
  await stage(worktree, work.tree);
  const incoming = new Set((await treeChanges(worktree, work.fork, onto)).map(({ path }) => path));
  const inTheWay = (await treeChanges(worktree, work.tree, disk.tree)).filter(
    ({ path, old }) => old ?? incoming.has(path),
  );
  const names = (changes: TreeChange[]): Buffer[] => changes.map(({ name }) => name);
  await restoreFiles(worktree, head, names(inTheWay.filter(({ old }) => old)));
  for (const { name } of inTheWay.filter(({ old }) => !old)) await rm(fileAtName(worktree, name), { force: true });

  async function putBack(): Promise<void> {
    const hasMoved = (await headOf(worktree)).head !== head;
    const replaced = inTheWay.filter(({ path }) => hasMoved && incoming.has(path));
    await restoreFiles(worktree, disk.commit, names(inTheWay.filter((change) => !replaced.includes(change))));
    if (head !== disk.head) await uncommitLoose(scope);
    if (replaced.length === 0) return;
    const paths = listed(replaced.map(({ path }) => path));
    scope.say('notice', `These held or ignored files gave way to the base's own, and are saved at ${ref}:\n${paths}`);
  }
  return { head, putBack };
}

/** Makes the work that was committed only for a rebase uncommitted again. */
export async function uncommitLoose({ worktree }: Scope): Promise<void> {
  if (await isLooseCommit(worktree, 'HEAD')) await worktree.run(['reset', '--quiet', 'HEAD^', '--']);
}
