import { lstatSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bullets } from '../../domain/text.ts';
import { dirtyPaths } from '../../git/queries.ts';
import type { Scope } from '../engine/scope.ts';

const LEAVES_WORKTREE = /\.\.\/|~\/|\$\{?HOME|git-common-dir|git worktree/;
const MOST_NAMED = 10;
// File times come from a coarser clock than Date.now().
const CLOCK_SLACK_MS = 20;

/** The user edits their checkout all the time, so a change there counts only after a tool call that could reach it. */
export function reachesOut(scope: Scope): (toolCall: string) => boolean {
  const [checkout, worktree] = [scope.project.path, scope.place.path];
  return (toolCall) => LEAVES_WORKTREE.test(toolCall) || toolCall.replaceAll(worktree, '').includes(checkout);
}

export async function warnOfStrayWrites(scope: Scope, since: number): Promise<void> {
  const { path: checkout, git_dir } = scope.project;
  if (checkout === git_dir) return;
  const changedAt = (path: string): number =>
    lstatSync(path, { throwIfNoEntry: false })?.ctimeMs ?? changedAt(dirname(path));
  const paths = (await dirtyPaths(scope.repository)).filter(
    (path) => changedAt(join(checkout, path)) >= since - CLOCK_SLACK_MS,
  );
  if (paths.length === 0) return;
  const named =
    bullets(paths.slice(0, MOST_NAMED)) +
    (paths.length > MOST_NAMED ? `\n- and ${paths.length - MOST_NAMED} more` : '');
  scope.say(
    'notice',
    `Warning: the agent may have written in the main checkout, ${checkout}. These changed there during the turn:\n${named}`,
  );
  scope.notify('warn', 'the agent may have written in the main checkout');
}
