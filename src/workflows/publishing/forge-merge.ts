// The forge's own merge, auto-merge and queue. An order is for one commit, and is called off when the work changes.
import { UserError } from '../../domain/errors.ts';
import { isClosed } from '../../domain/status.ts';
import { forgeFor } from '../../forge/index.ts';
import { short, treeOf } from '../../git/revisions.ts';
import type { Scope } from '../engine/scope.ts';
import { openParent, vettedHead } from '../worktree/measure.ts';
import { forgeCall, inTurn, linkOf, noteRequest, publicationOf, updatePublication } from './record.ts';

export interface MergeOnForge {
  /** Wait for the checks and reviews that the forge requires. */
  auto: boolean;
  /** What the user was shown. */
  tree?: string;
}

export function mergeOnForge(scope: Scope, { auto, tree }: MergeOnForge): Promise<void> {
  return inTurn(scope, async () => {
    const link = linkOf(scope);
    const { pushed: commit, pushed_from = commit, remote, branch } = publicationOf(scope);
    const parent = openParent(scope)?.session;
    if (parent) throw new UserError(`Not merged: it is stacked on "${parent.title}". Merge that first.`);
    if ((await vettedHead(scope)) !== pushed_from || (tree && tree !== (await treeOf(scope.repository, commit))))
      throw new UserError(`Not merged: ${remote}/${branch} is not the work that the diff shows. Publish first.`);
    const forge = forgeFor(link.repository.kind);
    // Stored first, so that an order whose answer is lost is still called off.
    updatePublication(scope, { merge_of: commit });
    await forge.merge(link, { commit, auto, style: scope.settings.merge_style }, forgeCall(scope));
    const { state } = await forge.read(link, forgeCall(scope));
    noteRequest(scope, state);
    if (state.state !== 'open') return;
    const when = state.merging === 'queued' ? 'from its merge queue' : 'once its rules are met';
    scope.say('notice', `The forge will merge ${short(commit)} ${when}. Any later change here calls that off.`);
  });
}

/** To be called `inTurn`. Rejects if the order may still stand. */
export async function callOffMerge(scope: Scope, because: string): Promise<void> {
  const { link, merge_of, request } = publicationOf(scope);
  if (!link || !merge_of || request?.state !== 'open') return;
  try {
    await forgeFor(link.repository.kind).callOffMerge(link, forgeCall(scope));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(
      `The forge may still merge request #${link.number}: that could not be called off. ${error.message}`,
    );
  }
  updatePublication(scope, { merge_of: undefined, request: { ...request, merging: undefined } });
  if (request.merging) scope.say('notice', `The forge will no longer merge request #${link.number}, since ${because}.`);
}

/** For a session that was closed here, and not by its request. */
export async function leaveRequest(scope: Scope): Promise<void> {
  const { published, status } = scope.session;
  if (!isClosed(status) || published?.request?.state !== 'open' || (published.adopted && !published.merge_of)) return;
  const { number, url } = published.request;
  try {
    const callOff = (): Promise<void> => inTurn(scope, () => callOffMerge(scope, 'the session is closed'));
    if (published.merge_of) await scope.app.background.run(`call off ${scope.id}`, callOff, { holdsHost: true });
    scope.sayOnce(`left open ${scope.id}`, `Request #${number} is still open: ${url}`);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.say('error', `${error.message}\n${url}`);
    scope.notify('error', error.message, 'failed');
  }
}
