// The work of a branch, a request or another session, on its way into a new worktree.
import { capture, restore } from '../../git/snapshots.ts';
import type { Scope } from '../engine/scope.ts';
import { measureChanges } from './measure.ts';

/** The commit to check out, if the session begins with work. */
export function inheritedHead(scope: Scope): string | undefined {
  const { inherits } = scope.session;
  if (inherits) scope.update({ base_commit: inherits.fork });
  return inherits?.head;
}

/** Adds the files that were not committed. Resolves to whether the session begins with work. */
export async function restoreInherited(stoppable: Scope): Promise<boolean> {
  const scope = stoppable.unstoppable();
  const { inherits } = scope.session;
  if (!inherits) return false;
  if (inherits.commit !== inherits.head) await restore(scope.worktree, inherits);
  scope.update({ inherits: undefined });
  await measureChanges(scope, await capture(scope.worktree));
  return true;
}
