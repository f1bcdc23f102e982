// Makes sure that a session has its own, sound worktree before anything runs there.
import { existsSync } from 'node:fs';
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import { missingHooksFolder } from '../../git/repository.ts';
import { branchRef, branchTip, findCommit } from '../../git/revisions.ts';
import { deleteBranch, detachWorktree } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { openProject } from '../projects/projects.ts';
import { checkOut, withRepository } from './check-out.ts';
import { avoidBusyPorts, ensurePort } from './ports.ts';
import { verifyWorktree } from './repair.ts';
import { SetupFailed, setUpFolder } from './set-up.ts';

/** Creates, repairs or rebuilds the worktree as needed. Resolves to true when it is new and untouched. */
export async function prepareWorkspace(scope: Scope): Promise<boolean> {
  await requireRepository(scope);
  ensurePort(scope);
  const isNew = scope.session.workspace === 'none';
  if (isNew) await createWorktree(scope, await branchTip(scope.repository, scope.session.base));
  else await verifyWorktree(scope);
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
      await checkOut(scope, scope.place.path, { branch, start });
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
    const folder = await missingHooksFolder(aside.worktree, aside.checkout);
    if (!folder) return;
    aside.sayOnce(
      `hooks ${project.id} ${folder}`,
      `Git hooks do not run in sessions: core.hooksPath is ${folder}, which new worktrees lack. Create it with setup_command, or list it in .worktreeinclude.`,
    );
  });
}
