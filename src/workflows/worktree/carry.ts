// Uncommitted changes of the user's that a new session starts with.
import { UserError } from '../../domain/errors.ts';
import type { Carried } from '../../domain/records.ts';
import { someOf } from '../../domain/text.ts';
import { packChanges, unpackChanges } from '../../git/carry.ts';
import { GitError, type Git } from '../../git/git.ts';
import { dirtyPaths } from '../../git/queries.ts';
import type { Scope } from '../engine/scope.ts';

const MOST_NAMED = 10;

/** Without nested repositories, which git lists as folders. */
export async function uncommittedFiles(checkout: Git): Promise<string[]> {
  return [...new Set(await dirtyPaths(checkout))].filter((path) => !path.endsWith('/'));
}

/** Takes the files as they are now, since the worktree may be made much later. */
export async function takeAlong(checkout: Git, wanted: string[] = []): Promise<Carried | undefined> {
  const uncommitted = new Set(wanted.length > 0 ? await uncommittedFiles(checkout) : []);
  const paths = wanted.filter((path) => uncommitted.has(path));
  if (paths.length === 0) return undefined;
  return { commit: await packChanges(checkout, paths), names: someOf(paths, MOST_NAMED) };
}

/** Resolves to whether there was anything to copy. */
export async function carryChanges(scope: Scope): Promise<boolean> {
  const { carried } = scope.session;
  if (!carried) return false;
  const problem = await unpackChanges(scope.unstoppable().worktree, carried.commit).catch((error: unknown) => {
    if (error instanceof GitError && error.code !== undefined) return error.output;
    throw error;
  });
  scope.update({ carried: undefined });
  if (problem !== undefined) {
    throw new UserError(
      `Your uncommitted changes to ${carried.names} do not apply to ${scope.session.base}, so no agent ran. Reply to go on without them.\n${problem}`,
    );
  }
  scope.say(
    'notice',
    `Copied your uncommitted changes to ${carried.names}. The checkout still has them: put them away there before you merge.`,
  );
  return true;
}
