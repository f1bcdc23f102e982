// Mends a session's worktree after it, its branch, its record or its repository was damaged.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import type { Checkpoint } from '../../domain/records.ts';
import { stagedOnly } from '../../git/removal/unsaved.ts';
import { nearestCommit } from '../../git/repository.ts';
import { branchRef, findCommit, headOf, setRef } from '../../git/revisions.ts';
import { capture, restore } from '../../git/snapshots.ts';
import {
  detachWorktree,
  isEmptied,
  isOccupied,
  isSound,
  lockReason,
  privateGitDir,
  relink,
} from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { checkOut, withRepository } from './check-out.ts';
import { saveRef } from './checkpoints.ts';

export type KnownWork = Pick<Checkpoint, 'head' | 'commit'>;

export async function verifyWorktree(scope: Scope): Promise<void> {
  const { place } = scope;
  const lock = lockReason(place);
  if (await isSound(scope.repository, place)) {
    if (lock)
      scope.sayOnce(`locked ${scope.id}`, `The worktree is locked (${lock}). It can be used, and will not be removed.`);
  } else if (lock) {
    throw new UserError(
      `The worktree ${place.path} is missing or broken, and locked (${lock}), so it was left alone. Put it back, or run \`git worktree unlock\` on it.`,
    );
  } else {
    scope.progress('Repairing the worktree');
    if (!isOccupied(place.path)) return rebuild(scope);
    await relinkWorktree(scope);
  }
  if (isEmptied(place.path) && (await refill(scope.unstoppable()))) await markRebuilt(scope, 'emptied');
}

export async function relinkWorktree(stoppable: Scope): Promise<void> {
  const scope = stoppable.unstoppable();
  const { repository, place, session } = scope;
  const known = await lastKnownWork(scope);
  const head = known?.head ?? (await findCommit(repository, branchRef(session.base))) ?? 'HEAD';
  await setRef(repository, branchRef(session.branch), head);
  await withRepository(scope, () => relink(repository, place, session.branch));
  if (!(await isSound(repository, place))) {
    throw new UserError(
      `${place.path} could not be made a worktree of ${scope.project.path} again. Its files are untouched.`,
    );
  }
  if (!known) {
    // On a later commit, the files would seem to take back whatever the base has gained.
    const base_commit = await nearestCommit(repository, head, (await capture(scope.worktree)).tree);
    await scope.worktree.run(['reset', '--quiet', base_commit, '--']);
    scope.update({ base_commit });
  }
  const isNewClone = (await forgetLostCommits(scope)) || !known;
  scope.say(
    'notice',
    isNewClone
      ? "The repository no longer has this session's commits, as after a new clone. Its files are all there, and are its work again. Its turns so far cannot be rewound."
      : 'The worktree had lost its link to the repository, and was repaired.',
  );
}

/** The newest record of the session's work that does not depend on its worktree, and that the repository still has. */
export async function lastKnownWork(scope: Scope): Promise<KnownWork | undefined> {
  const { repository, session } = scope;
  const checkpoint = lastCheckpoint(scope);
  for (const revision of [branchRef(session.branch), session.changes?.head, checkpoint?.head, session.base_commit]) {
    const head = revision && (await findCommit(repository, revision));
    if (!head) continue;
    const commit = checkpoint?.head === head ? await findCommit(repository, checkpoint.commit) : undefined;
    return { head, commit: commit ?? head };
  }
  return undefined;
}

function lastCheckpoint({ app, id }: Scope): Checkpoint | undefined {
  return app.store.turns.list(id).findLast((turn) => turn.checkpoint)?.checkpoint;
}

/** Resolves to whether there were any. */
async function forgetLostCommits(scope: Scope): Promise<boolean> {
  const { changes, own_commit } = scope.session;
  const objects = [changes?.head, changes?.tree, own_commit, lastCheckpoint(scope)?.commit].filter(Boolean);
  const answers = await scope.repository.run(['cat-file', '--batch-check'], { input: objects.join('\n') });
  if (!answers.includes('missing')) return false;
  const lost = { own_commit: undefined, changes: undefined, seen: undefined, reverts: undefined, check: undefined };
  scope.update(lost);
  scope.app.store.turns.forgetCommits(scope.id);
  return true;
}

async function rebuild(stoppable: Scope): Promise<void> {
  const scope = stoppable.unstoppable();
  const { repository, place, session } = scope;
  const known = await lastKnownWork(scope);
  if (!known)
    throw new UserError(`The branch ${session.branch} and its worktree are both gone. Cancel or delete the session.`);
  await setRef(repository, branchRef(session.branch), known.head);
  // The record may hold the only copy of a detached HEAD, of staged files and of the submodules' commits.
  if (existsSync(join(privateGitDir(place), 'HEAD'))) {
    mkdirSync(place.path, { recursive: true });
    await withRepository(scope, () => relink(repository, place, session.branch));
    await refill(scope);
  } else {
    await withRepository(scope, async () => {
      await detachWorktree(place);
      await checkOut(scope, place.path, { branch: session.branch });
    });
    if (known.commit !== known.head) await restore(scope.worktree, known);
    await forgetLostCommits(scope);
  }
  await markRebuilt(scope, 'deleted');
}

/** Resolves to false if the session's last checkpoint has no files either. */
async function refill(scope: Scope): Promise<boolean> {
  const { worktree } = scope;
  const [{ head }, known] = await Promise.all([headOf(worktree), lastKnownWork(scope)]);
  const work = known?.head === head ? known : { head, commit: head };
  if (!(await worktree.run(['ls-tree', work.commit]))) return false;
  const staged = await stagedOnly(worktree);
  if (staged) await saveRef(scope, staged);
  await restore(worktree, work);
  return true;
}

async function markRebuilt(scope: Scope, what: 'deleted' | 'emptied'): Promise<void> {
  scope.update({ workspace: 'created' });
  await scope.app.agents.release(scope.id);
  scope.say('notice', `The worktree had been ${what}, and was rebuilt from the last checkpoint.`);
}
