// Mends a session's worktree after it, its branch or its record was damaged.
import { existsSync } from 'node:fs';
import { UserError } from '../../domain/errors.ts';
import type { Checkpoint } from '../../domain/records.ts';
import { branchRef, findCommit, setRef } from '../../git/revisions.ts';
import { restore } from '../../git/snapshots.ts';
import { detachWorktree, isSound, lockReason, relink } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { checkOut, withRepository } from './check-out.ts';

export async function verifyWorktree(scope: Scope): Promise<void> {
  const { place } = scope;
  const lock = lockReason(place);
  if (await isSound(scope.repository, place)) {
    if (lock)
      scope.sayOnce(`locked ${scope.id}`, `The worktree is locked (${lock}). It can be used, and will not be removed.`);
    return;
  }
  if (lock) {
    throw new UserError(
      `The worktree ${place.path} is missing or broken, and locked (${lock}), so it was left alone. Put it back, or run \`git worktree unlock\` on it.`,
    );
  }
  scope.progress('Repairing the worktree');
  const known = await ensureBranch(scope);
  if (existsSync(place.path)) await relinkWorktree(scope);
  else await rebuild(scope, known);
}

export async function relinkWorktree(scope: Scope): Promise<void> {
  await withRepository(scope, () => relink(scope.repository, scope.place, scope.session.branch));
  if (!(await isSound(scope.repository, scope.place))) {
    throw new UserError(
      `${scope.place.path} could not be made a worktree of ${scope.project.path} again. Its files are untouched.`,
    );
  }
  scope.say('notice', 'The worktree had lost its link to the repository, and was repaired.');
}

/** The newest record of the session's work that does not depend on its worktree. */
export async function lastKnownWork(scope: Scope): Promise<Pick<Checkpoint, 'head' | 'commit'> | undefined> {
  const { branch, base_commit, changes } = scope.session;
  const checkpoint = scope.app.store.turns.list(scope.id).findLast((turn) => turn.checkpoint)?.checkpoint;
  const head =
    (await findCommit(scope.repository, branchRef(branch))) ?? changes?.head ?? checkpoint?.head ?? base_commit;
  if (!head) return undefined;
  return { head, commit: checkpoint?.head === head ? checkpoint.commit : head };
}

async function ensureBranch(scope: Scope): Promise<Pick<Checkpoint, 'head' | 'commit'>> {
  const known = await lastKnownWork(scope);
  if (!known) throw new UserError(`The branch ${scope.session.branch} and its worktree are both gone.`);
  await setRef(scope.repository, branchRef(scope.session.branch), known.head);
  return known;
}

async function rebuild(scope: Scope, known: Pick<Checkpoint, 'head' | 'commit'>): Promise<void> {
  await withRepository(scope, async () => {
    await detachWorktree(scope.place);
    await checkOut(scope, scope.place.path, { branch: scope.session.branch });
  });
  if (known.commit !== known.head) await restore(scope.worktree, known);
  scope.update({ workspace: 'created' });
  await scope.app.agents.release(scope.id);
  scope.say('notice', 'The worktree had been deleted, and was rebuilt from the last checkpoint.');
}
