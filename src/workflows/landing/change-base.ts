import { hasWorktree } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import type { Scope } from '../engine/scope.ts';
import { retarget } from '../publishing/aim.ts';
import { requireBranch } from '../sessions/create.ts';
import { childrenOf, locateOrRecallFork, measureChanges } from '../worktree/measure.ts';
import { lastKnownWork } from '../worktree/repair.ts';

const withDescendants = (scope: Scope): Scope[] => [scope, ...childrenOf(scope).flatMap(withDescendants)];

/** Aims a session, and those stacked on it, at another branch. Each keeps its own work, which moves at its next rebase. */
export async function changeBase(scope: Scope, base: string): Promise<void> {
  const { app, projectId, session } = scope;
  await requireBranch(scope.repository, base);
  const owner = app.store.sessions.open(projectId).find(({ branch }) => branch === base);
  if (owner)
    throw new UserError(`${base} is the branch of session ${owner.id}. \`:Agentty stack\` builds on a session.`);
  if (base === session.base && !session.parent) return;
  const known = hasWorktree(session) ? await lastKnownWork(scope) : undefined;
  const base_commit = known ? (await locateOrRecallFork(scope, known.head)).fork : session.base_commit;
  const moving = withDescendants(scope);
  const busy = moving.find((each) => ['Queued', 'Merging', 'Rebasing'].includes(each.session.status));
  if (busy) throw new UserError(`Session ${busy.id} is being rebased or merged. Wait for that, or stop it.`);
  scope.update({ base_commit, parent: undefined, followed: undefined });
  for (const each of moving) {
    each.update({ base });
    each.say('notice', `The base is now ${base}.`);
    const { changes } = each.session;
    if (changes && known) await measureChanges(each, changes);
    void retarget(each);
  }
}
