// Makes sure that a session has its own, sound worktree before anything runs there.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, Stopped, UserError } from '../../domain/errors.ts';
import { missingFilters } from '../../git/set-up/filters.ts';
import { missingHooksFolder } from '../../git/repository.ts';
import { branchRef, findCommit } from '../../git/revisions.ts';
import { deleteBranch, detachWorktree } from '../../git/worktrees.ts';
import { carryChanges } from './carry.ts';
import type { Scope } from '../engine/scope.ts';
import { mentionTeamFile } from '../projects/offer.ts';
import { openProject } from '../projects/projects.ts';
import { checkOut, withRepository } from './check-out.ts';
import { inheritedHead, restoreInherited } from './inherited.ts';
import { avoidBusyPorts, ensurePort } from './ports.ts';
import { verifyWorktree } from './repair.ts';
import { finishPostponedSetup, SetupFailed, setUpFolder } from './set-up.ts';
import { startingPoint } from './starting-point.ts';

/** Creates, repairs or rebuilds the worktree as needed. Resolves to true when it is new and untouched. */
export async function prepareWorkspace(scope: Scope): Promise<boolean> {
  await requireRepository(scope);
  ensurePort(scope);
  mentionTeamFile(scope);
  const isNew = scope.session.workspace === 'none';
  if (isNew) await createWorktree(scope, inheritedHead(scope) ?? (await startingPoint(scope)));
  else await verifyWorktree(scope);
  if (scope.session.workspace === 'ready') return finishPostponedSetup(scope).then(() => false);
  const hasInherited = await restoreInherited(scope);
  const hasCarried = await carryChanges(scope);
  if (isNew) await avoidBusyPorts(scope);
  await setUp(scope);
  return isNew && !hasInherited && !hasCarried && scope.settings.setup_command === undefined;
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
  const { base_commit = start } = scope.session;
  scope.progress('Creating the worktree');
  await withRepository(scope, async () => {
    // Stored first, so that a crash leaves no worktree that nobody knows of.
    scope.update({ workspace: 'created', base_commit });
    try {
      await checkOutNewBranch(scope, start);
    } catch (error) {
      const { repository } = scope.unstoppable();
      const { branch } = scope.session;
      await (
        await detachWorktree(scope.place)
      )();
      const isOurs = (await findCommit(repository, branchRef(branch))) === start;
      // A branch that has to stay would be in the next try's way, so that one builds its worktree on it.
      const refusal = isOurs ? await deleteBranch(repository, branch) : undefined;
      if (!refusal) scope.update({ workspace: 'none', base_commit: undefined });
      throw error instanceof Stopped
        ? error
        : new UserError(`The worktree could not be created, so no agent ran. ${messageOf(error)}`);
    }
  });
}

/** Git keeps `agentty/1a2b` in a folder, for which a branch named `agentty` leaves no room. */
async function checkOutNewBranch(scope: Scope, start: string): Promise<void> {
  const { branch } = scope.session;
  try {
    await checkOut(scope, scope.place.path, { branch, start });
  } catch (error) {
    const inTheWay = /'refs\/heads\/([^\s]+)' exists; cannot create/.exec(messageOf(error))?.[1];
    if (!inTheWay || !branch.includes('/')) throw error;
    const flat = branch.replaceAll('/', '-');
    scope.update({ branch: flat });
    await checkOut(scope, scope.place.path, { branch: flat, start });
    scope.sayOnce(
      `branch name ${scope.projectId} ${inTheWay}`,
      `Git allows no ${branch} beside the branch ${inTheWay}, so this session's is ${flat}. branch_prefix chooses such names.`,
    );
  }
}

async function setUp(scope: Scope): Promise<void> {
  const { folder } = scope.session;
  // The user may have been in an ignored folder, or on another branch than the base.
  if (folder && !existsSync(join(scope.place.path, folder))) scope.update({ folder: undefined });
  await setUpFolder(scope, scope.place.path).catch((error: unknown) => {
    if (!(error instanceof SetupFailed)) throw error;
    const { summary, tail } = error.failure;
    throw new UserError(
      `The setup command ${summary}, so no agent ran. Mend it or setup_command, then reply to go on.\n${tail}`,
    );
  });
  scope.update({ workspace: 'ready' });
  void scope.inBackground('hooks', mentionWhatGitLacks);
}

const WITHOUT_FILTER = {
  lfs: 'This repository uses Git LFS, which is not set up here: its files are only pointers, and new ones would be committed whole. Run `git lfs install`.',
  'git-crypt':
    'This repository is locked with git-crypt: the agent cannot read its secret files, and new ones would be committed unencrypted. Run `git-crypt unlock` in your checkout.',
};

async function mentionWhatGitLacks(scope: Scope): Promise<void> {
  const { projectId, worktree, checkout } = scope;
  const [folder, filters] = await Promise.all([missingHooksFolder(worktree, checkout), missingFilters(worktree)]);
  for (const filter of filters) scope.sayOnce(`filter ${scope.id} ${filter}`, WITHOUT_FILTER[filter]);
  if (!folder) return;
  scope.sayOnce(
    `hooks ${projectId} ${folder}`,
    `Git hooks do not run in sessions: core.hooksPath is ${folder}, which new worktrees lack. Create it with setup_command, or list it in .worktreeinclude.`,
  );
}
