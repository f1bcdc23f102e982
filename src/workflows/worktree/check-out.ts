import { fenced } from '../../domain/text.ts';
import { addWorktree } from '../../git/worktrees.ts';
import { repositoryLock } from '../engine/locks.ts';
import type { Scope } from '../engine/scope.ts';

export function withRepository<Result>(scope: Scope, body: () => Promise<Result>): Promise<Result> {
  return scope.app.locks.hold(repositoryLock(scope.projectId), body, { signal: scope.signal });
}

/** Adds a worktree that is as sparse as the user's checkout. To be called `withRepository`. */
export async function checkOut(scope: Scope, path: string, target: { branch?: string; start?: string }): Promise<void> {
  // The hook may be one of the files that are checked out, or install them.
  const skipHooks = scope.session.foreign_code;
  const { hookFailure } = await addWorktree(scope.repository.at(scope.checkout), path, { ...target, skipHooks });
  if (hookFailure)
    scope.say(
      'notice',
      `The post-checkout hook failed in the new worktree, which is used all the same.\n${fenced(hookFailure)}`,
    );
}
