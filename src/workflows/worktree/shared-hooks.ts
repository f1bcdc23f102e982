import { naming, readSharedSetup, undoNaming, type SharedSetup } from '../../git/set-up/shared-setup.ts';
import type { Scope } from '../engine/scope.ts';

/** Setups that overlap share the state from before the first, so that none restores another's hook. */
const baselines = new Map<number, { before: Promise<SharedSetup>; users: number }>();

/** Runs `body`, then takes back the repository's hooks and settings that it pointed at `folder`. */
export async function keepingSharedHooks<Result>(
  stoppable: Scope,
  folder: string,
  body: () => Promise<Result>,
): Promise<Result> {
  const scope = stoppable.unstoppable();
  const { repository, projectId, project } = scope;
  const baseline = baselines.get(projectId) ?? { before: readSharedSetup(repository, project.git_dir), users: 0 };
  baselines.set(projectId, baseline);
  baseline.users += 1;
  try {
    const before = await baseline.before;
    return await body().finally(async () => {
      const undo = (): Promise<string[]> => undoNaming(repository, project.git_dir, folder, before);
      const undone = (await scope.app.locks.hold(`shared hooks ${projectId}`, undo)).join(', ');
      if (!undone) return;
      scope.sayOnce(
        `shared hooks ${scope.id} ${undone}`,
        `The setup command pointed the repository's ${undone} at this worktree, which would have broken your own commits. That was undone. Install hooks from your checkout: sessions run them too.`,
      );
    });
  } finally {
    if ((baseline.users -= 1) === 0) baselines.delete(projectId);
  }
}

/** For what the user or an agent installed from a worktree that is about to go. */
export async function warnOfOrphanedHooks(scope: Scope): Promise<void> {
  const { git_dir } = scope.project;
  const { hooks, keys } = naming(await readSharedSetup(scope.repository, git_dir), git_dir, scope.place.path);
  const names = [...hooks.map((name) => `hooks/${name}`), ...keys].join(', ');
  if (!names) return;
  const text = `The repository's ${names} names this session's worktree, which is being removed. Install it again from your checkout.`;
  scope.say('notice', text);
  scope.notify('warn', text);
}
