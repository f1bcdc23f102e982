import { bullets, someOf } from '../../domain/text.ts';
import { copyIncluded, type Inclusion } from '../../git/included/copy.ts';
import type { Scope } from '../engine/scope.ts';

const MOST_NAMED = 10;

/** From the checkout that the user works in, and from the main one whatever that lacks. False if nothing came. */
export async function bringIncluded(
  scope: Scope,
  folder: string,
  again: Pick<Inclusion, 'onlyMissing' | 'replaceNewerThan'> = {},
): Promise<boolean> {
  const { repository, project, signal } = scope;
  const checkouts = [...new Set([scope.checkout, project.path])].filter((path) => path !== project.git_dir);
  const onProgress = (path: string, done: number, total?: number): void =>
    scope.progress(`Copying ${path}${total ? `: ${Math.min(100, Math.floor((100 * done) / total))}%` : ''}`);
  const patterns = scope.settings.include_files?.trim().replace(/\s*,\s*/g, '\n');
  let brought = false;
  for (const [index, checkout] of checkouts.entries()) {
    const inclusion = { ...(index === 0 ? again : { onlyMissing: true }), patterns, signal, onProgress };
    const { copied, immovable, problems } = await copyIncluded(
      repository.at(checkout),
      repository.at(folder),
      inclusion,
    );
    brought ||= copied.length > 0;
    if (copied.length > 0 && folder === scope.place.path)
      scope.say('notice', `Copied from the ${index > 0 ? 'main ' : ''}checkout: ${someOf(copied, MOST_NAMED)}`);
    if (immovable.length > 0)
      scope.sayOnce(
        `immovable ${scope.id}`,
        `Not copied, since a copy would run the checkout's code: ${someOf(immovable)}. Have setup_command make it in each worktree.`,
      );
    if (problems.length > 0)
      scope.say('error', `Some included files could not be copied:\n${bullets(problems.slice(0, MOST_NAMED))}`);
  }
  return brought;
}
