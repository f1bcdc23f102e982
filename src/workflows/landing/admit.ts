// Takes held paths in, on the user's word.
import { mkdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { listed, listHeld, type Held } from '../../domain/session/landing.ts';
import type { Payloads } from '../../domain/records.ts';
import { commitByStyle } from '../commits/commit.ts';
import { keptFolder } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { isAllowed, requireAllowed } from '../engine/session-view.ts';
import { pushInBackground } from '../publishing/push.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

const bare = (path: string): string => path.replace(/^\.\/(?=.)|\/$/g, '');

function requireHeld({ session: { held = [], generated = [] } }: Scope, paths: string[]): Held[] {
  const leftOut = generated.map(({ path, by }): Held => ({ path, kind: 'output', reason: `written by ${by}` }));
  return paths.map((path) => {
    const found = [...held, ...leftOut].find((each) => bare(each.path) === bare(path));
    if (!found) throw new UserError(`${path} is not held.${held.length > 0 ? ` These are:\n${listHeld(held)}` : ''}`);
    return found;
  });
}

export function requestAdmit(scope: Scope, paths: string[]): void {
  requireHeld(scope, paths);
  // What is merely left out can be taken in too, whenever the session is at rest.
  if (!isAllowed(scope, 'rebase')) requireAllowed(scope, 'admit');
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'admit', { paths });
}

export async function runAdmit(scope: Scope, { paths }: Payloads['admit']): Promise<void> {
  await prepareWorkspace(scope);
  const taken = requireHeld(scope, paths);
  for (const { path } of taken.filter(({ kind }) => kind === 'repository')) await dissolve(scope, bare(path));
  const { admitted = [], generated } = scope.session;
  const lasting = taken.filter(({ kind }) => kind !== 'repository').map(({ path, kind }) => ({ path, kind }));
  scope.update({
    admitted: [...admitted, ...lasting],
    generated: generated?.filter(({ path }) => !paths.some((each) => bare(each) === bare(path))),
  });
  scope.say('notice', `Taken in:\n${listed(taken.map(({ path }) => path))}`);
  await commitByStyle(scope);
  pushInBackground(scope);
}

/** Nobody else could check out a link to a nested repository, so its files are taken in. */
async function dissolve(scope: Scope, path: string): Promise<void> {
  const kept = join(`${keptFolder(scope.app, scope.id)}-repositories`, `${path}.${Date.now()}.git`);
  await mkdir(dirname(kept), { recursive: true });
  await rename(join(scope.place.path, path, '.git'), kept);
  await scope.worktree.run(['update-index', '--force-remove', '--', path]);
  scope.say('notice', `${path} is now a plain folder. Its own history is kept at ${kept}.`);
}
