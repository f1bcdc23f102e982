// Makes sure that a session has its own, sound worktree before anything runs there.
import { existsSync } from 'node:fs';
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import type { Checkpoint } from '../../domain/records.ts';
import { missingHooksFolder } from '../../git/repository.ts';
import { branchRef, branchTip, findCommit, setRef } from '../../git/revisions.ts';
import { restore } from '../../git/snapshots.ts';
import { addWorktree, deleteBranch, detachWorktree, isSound, lockReason, relink } from '../../git/worktrees.ts';
import { repositoryLock } from '../engine/locks.ts';
import { avoidBusyPorts, ensurePort } from './ports.ts';
import { SetupFailed, setUpFolder } from './set-up.ts';
import { openProject } from '../projects/projects.ts';
import type { Scope } from '../engine/scope.ts';

/** Creates, repairs or rebuilds the worktree as needed. Resolves to true when it is new and untouched. */
export async function prepareWorkspace(scope: Scope): Promise<boolean> {
  await requireRepository(scope);
  ensurePort(scope);
  const isNew = scope.session.workspace === 'none';
  if (isNew) await createWorktree(scope, await branchTip(scope.repository, scope.session.base));
  else await verify(scope);
  if (scope.session.workspace === 'ready') return false;
  await setUp(scope);
  return isNew && scope.settings.setup_command === undefined;
}

export async function requireRepository(scope: Scope): Promise<void> {
  if (existsSync(scope.project.git_dir)) return;
  // The worktree knows the new place if the user has run `git worktree repair`.
  await openProject(scope.app, scope.caller, scope.place.path).catch(() => {});
  if (existsSync(scope.project.git_dir)) return;
  throw new UserError(
    `The repository is no longer at ${scope.project.path}. Run :Agentty in its new place, then try again.`,
  );
}

export async function createWorktree(scope: Scope, start: string): Promise<void> {
  const { branch, base_commit = start } = scope.session;
  scope.progress('Creating the worktree');
  await withRepository(scope, async () => {
    // Stored first, so that a crash leaves no worktree that nobody knows of.
    scope.update({ workspace: 'created', base_commit });
    try {
      await addWorktree(scope.repository, scope.place.path, { branch, start });
    } catch (error) {
      const { repository } = scope.unstoppable();
      await (
        await detachWorktree(scope.place)
      )();
      if ((await findCommit(repository, branchRef(branch))) === start) await deleteBranch(repository, branch);
      scope.update({ workspace: 'none', base_commit: undefined });
      throw error instanceof Stopped
        ? error
        : new UserError(`The worktree could not be created, so no agent ran. ${messageOf(error)}`);
    }
  });
}

export function withRepository<Result>(scope: Scope, body: () => Promise<Result>): Promise<Result> {
  return scope.app.locks.hold(repositoryLock(scope.projectId), body, { signal: scope.signal });
}

async function verify(scope: Scope): Promise<void> {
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
    await addWorktree(scope.repository, scope.place.path, { branch: scope.session.branch });
  });
  if (known.commit !== known.head) await restore(scope.worktree, known);
  scope.update({ workspace: 'created' });
  await scope.app.agents.release(scope.id);
  scope.say('notice', 'The worktree had been deleted, and was rebuilt from the last checkpoint.');
}

async function setUp(scope: Scope): Promise<void> {
  const { project } = scope;
  await avoidBusyPorts(scope);
  await setUpFolder(scope, scope.place.path).catch((error: unknown) => {
    if (!(error instanceof SetupFailed)) throw error;
    const { summary, tail } = error.failure;
    throw new UserError(
      `The setup command ${summary}, so no agent ran. Mend it or setup_command, then reply to go on.\n${tail}`,
    );
  });
  scope.update({ workspace: 'ready' });
  void scope.inBackground('hooks', async (aside) => {
    const folder = await missingHooksFolder(aside.worktree, project.path);
    if (!folder) return;
    aside.sayOnce(
      `hooks ${project.id} ${folder}`,
      `Git hooks do not run in sessions: core.hooksPath is ${folder}, which new worktrees lack. Create it with setup_command, or list it in .worktreeinclude.`,
    );
  });
}
