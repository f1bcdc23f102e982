// Runs a repository's commit hooks so that they can lose nothing.
import { listed } from '../../domain/session/landing.ts';
import { setRef } from '../../git/revisions.ts';
import { capture, readDisk, restoreFiles, type Captured, type Disk } from '../../git/snapshots.ts';
import { treeChanges } from '../../git/trees.ts';
import { sessionRefs } from '../engine/app.ts';
import { commitHooks } from '../engine/locks.ts';
import type { Scope } from '../engine/scope.ts';

/** All worktrees share one stash, which hooks such as lint-staged use as if it were theirs. */
export function inTurnForHooks<Result>(scope: Scope, body: () => Promise<Result>): Promise<Result> {
  const onWait = (): void => scope.progress("Waiting for another session's commit");
  return scope.app.locks.hold(commitHooks(scope.projectId), body, { signal: scope.signal, onWait });
}

export async function saveBeforeHooks(scope: Scope): Promise<Captured> {
  const captured = await capture(scope.worktree);
  await setRef(scope.repository, refOf(scope, captured.commit), captured.commit);
  return captured;
}

const refOf = ({ id }: Scope, commit: string): string => `${sessionRefs(id)}/before-hooks/${commit.slice(0, 12)}`;

/** Brings back the uncommitted changes that a hook threw away. Resolves to whether it changed anything else. */
export async function undoHookLosses(stoppable: Scope, before: Captured, after?: Disk): Promise<boolean> {
  const scope = stoppable.unstoppable();
  const { worktree } = scope;
  const { tree } = after ?? (await readDisk(worktree));
  const touched = await treeChanges(worktree, before.tree, tree);
  if (touched.length === 0) return false;
  const uncommitted = await treeChanges(worktree, before.headTree, before.tree);
  const committed = new Map(uncommitted.map(({ path, old }) => [path, old?.object]));
  const undone = touched.filter(({ path, now }) => committed.has(path) && committed.get(path) === now?.object);
  // A formatter may well take one edit back. No formatter removes a new file, or takes everything back.
  if (undone.length === 0 || (undone.length < uncommitted.length && undone.every(({ now }) => now))) return true;
  await restoreFiles(
    worktree,
    before.commit,
    undone.map(({ name }) => name),
  );
  const names = listed(undone.map(({ path }) => path));
  scope.say(
    'notice',
    `A git hook threw changes away. They were brought back from ${refOf(scope, before.commit)}:\n${names}`,
  );
  return undone.length < touched.length;
}
