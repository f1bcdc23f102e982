// The branch that a session's request is to be merged into: its parent's, or else its base.
import { UserError } from '../../domain/errors.ts';
import { isSameRepository } from '../../domain/session/publication.ts';
import { isClosed } from '../../domain/status.ts';
import { forgeFor } from '../../forge/index.ts';
import { upstreamOf } from '../../git/remote/remotes.ts';
import type { Scope } from '../engine/scope.ts';
import { openParent } from '../worktree/measure.ts';
import { forgeCall, inTurn, updatePublication } from './record.ts';

export async function remoteNameOfBase({ repository, session }: Scope): Promise<string> {
  return (await upstreamOf(repository, session.base))?.branch ?? session.base;
}

export function requirePublishedParent(scope: Scope): void {
  const parent = openParent(scope)?.session;
  if (parent && !parent.published)
    throw new UserError(`It is stacked on "${parent.title}". Publish that first: :Agentty publish ${parent.id}`);
}

/** A request from a fork cannot aim at another of the fork's branches. */
function parentBranch(scope: Scope): string | undefined {
  const { route, remote } = scope.session.published ?? {};
  const theirs = openParent(scope)?.session?.published;
  const isInReach = route && isSameRepository(route.source, route.target) && theirs?.remote === remote;
  return isInReach ? theirs?.branch : undefined;
}

/** `aim` is told without asking git, and changes when `base` has to. */
export const aimOf = (scope: Scope): string => parentBranch(scope) ?? scope.session.base;

export async function requestBase(scope: Scope): Promise<string> {
  return parentBranch(scope) ?? remoteNameOfBase(scope);
}

/** After the parent has closed or the base has been changed. A target that a person chose on the forge is left until then. */
export async function retarget(scope: Scope): Promise<void> {
  const isAmiss = (): boolean => {
    const { published, status } = scope.session;
    if (published?.request?.state !== 'open' || published.adopted || isClosed(status)) return false;
    if (published.aim === undefined) updatePublication(scope, { aim: aimOf(scope) });
    return scope.session.published?.aim !== aimOf(scope);
  };
  if (!isAmiss()) return;
  await inTurn(scope, async () => {
    const link = scope.session.published?.link;
    if (!link || !isAmiss()) return;
    const [aim, base] = [aimOf(scope), await requestBase(scope)];
    try {
      await forgeFor(link.repository.kind).edit(link, { base }, forgeCall(scope));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return scope.sayOnce(
        `aim ${scope.id} ${aim}`,
        `Request #${link.number} cannot target ${base} yet. ${error.message}`,
      );
    }
    updatePublication(scope, { aim });
    scope.say('notice', `Request #${link.number} now targets ${base}.`);
  });
}
