// Follows a published session on its remote and its forge.
import type { Payloads } from '../../domain/records.ts';
import { isClosed } from '../../domain/status.ts';
import { NoAccess, type RequestLink, type RequestState } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { branchRef, distance, findCommit } from '../../git/revisions.ts';
import { retire } from '../sessions/close.ts';
import { foreignCommitsAdvice, updatePublication } from './publish.ts';
import type { Scope } from '../engine/scope.ts';

/** Compares the branch with what the last fetch saw of it. */
export async function compareWithRemote(scope: Scope): Promise<void> {
  const { repository, session } = scope;
  const { published } = session;
  if (!published || scope.app.live.read(scope.id).pushes > 0) return;
  const theirs = await findCommit(repository, `refs/remotes/${published.remote}/${published.branch}`);
  if (!theirs) return;
  const upstream = await distance(repository, branchRef(session.branch), theirs);
  if (JSON.stringify(scope.session.published) !== JSON.stringify(published)) return;
  const isNews = ![published.pushed, published.attempted, published.foreign].includes(theirs) && upstream.behind > 0;
  if (isNews || JSON.stringify(upstream) !== JSON.stringify(published.upstream)) {
    updatePublication(scope, { upstream, foreign: isNews ? theirs : published.foreign });
  }
  if (!isNews) return;
  scope.say('notice', foreignCommitsAdvice(published));
  scope.notify('warn', `somebody else has pushed to ${published.remote}/${published.branch}`);
}

/** Asks the forge about the session's request. A merged or closed one ends a session that is at rest. */
export async function pollRequest(scope: Scope): Promise<void> {
  const link = scope.session.published?.link;
  if (!link) return;
  const state = await readRequest(scope, link);
  if (!state) return;
  const { head, ...request } = state;
  const { published, status, deleted_at } = scope.session;
  if (published?.link?.number !== link.number || isClosed(status) || deleted_at) return;
  if (JSON.stringify(request) !== JSON.stringify(published.request)) updatePublication(scope, { request });
  if (request.state === 'open' || scope.app.store.operations.unfinished(scope.id).length > 0) return;
  scope.app.queue.add(scope, 'follow', { state: request.state, head });
}

/** One request's trouble must not make the whole project's polling back off. */
async function readRequest(scope: Scope, link: RequestLink): Promise<RequestState | undefined> {
  try {
    return (await forgeFor(link.repository.kind).read(link, { env: scope.caller.env, signal: scope.signal })).state;
  } catch (error) {
    if (!(error instanceof NoAccess)) throw error;
    scope.sayOnce(`no access ${scope.id}`, `Request #${link.number} cannot be followed. ${error.message}`);
    return undefined;
  }
}

export async function runFollow(scope: Scope, { state, head }: Payloads['follow']): Promise<void> {
  const { published } = scope.session;
  const text = `Request #${published?.request?.number} was ${state}.`;
  scope.say('notice', text);
  scope.notify('info', text, state === 'merged' ? 'merged' : undefined);
  if (state === 'closed') return retire(scope, { reason: 'closed', status: 'Canceled' });
  // The forge may have merged an earlier push than our last, or a later one of somebody else's.
  const landed = (await findCommit(scope.repository, head)) ?? published?.pushed;
  await retire(scope, { reason: 'merged', status: 'Done', landed });
}
