// Follows a project's published sessions on their forges, with one call for each repository.
import { messageOf, UserError } from '../../domain/errors.ts';
import { isSameRepository, type ForgeRepository, type PublicationRecord } from '../../domain/session/publication.ts';
import type { Payloads } from '../../domain/records.ts';
import { isClosed } from '../../domain/status.ts';
import { NoAccess, type Sighting } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { findCommit } from '../../git/revisions.ts';
import { patiently } from '../engine/backoff.ts';
import type { Ended } from '../engine/queue.ts';
import { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { askerOf, findRoute } from '../projects/forge-route.ts';
import { retire } from '../sessions/close.ts';
import { retarget } from './aim.ts';
import { reactToCi } from './ci.ts';
import { leaveRequest, mergeOnForge, type MergeOnForge } from './forge-merge.ts';
import { pushInBackground } from './push.ts';
import { forgeCall, noteRequest, publicationOf, updatePublication } from './record.ts';

const NO_FORGE_FOR_MS = 3600_000;

/** When each project's remote was last found to be no forge. */
const plainRemotes = new Map<string, number>();

/** `scopes` are published sessions of one project. With `forced`, no failure is waited out. */
export async function followRequests(scopes: Scope[], { forced }: { forced: boolean }): Promise<void> {
  const groups = new Map<string, { repository: ForgeRepository; scopes: Scope[] }>();
  for (const scope of scopes) {
    for (const repository of await placesToLook(scope, forced)) {
      const key = `${repository.host}/${repository.path.toLowerCase()}`;
      groups.set(key, { repository, scopes: [...(groups.get(key)?.scopes ?? []), scope] });
    }
  }
  for (const [key, group] of groups) {
    const { app, projectId } = group.scopes[0] as Scope;
    const onFirstFailure = (error: unknown): void =>
      app.events.message({ level: 'warn', text: `Requests cannot be followed for now. ${messageOf(error)}` });
    await patiently(app, `forge ${projectId} ${key}`, () => survey(group.repository, group.scopes), {
      forced,
      onFirstFailure,
    });
  }
}

/** A request that the user opens on the web may go to the fork or to its parent. */
async function placesToLook(scope: Scope, forced: boolean): Promise<ForgeRepository[]> {
  const { link, route: known, remote } = publicationOf(scope);
  if (link) return [link.repository];
  const { forge, forge_host } = scope.settings;
  const key = `route ${scope.projectId} ${remote} ${forge} ${forge_host}`;
  if (!known && (forced || Date.now() - (plainRemotes.get(key) ?? 0) > NO_FORGE_FOR_MS)) {
    const found = await patiently(scope.app, key, () => findRoute(askerOf(scope), remote), { forced });
    if (found?.is === 'forge') updatePublication(scope, { route: { source: found.source, target: found.target } });
    else if (found) plainRemotes.set(key, Date.now());
  }
  const { route } = publicationOf(scope);
  if (!route || forge === 'none') return [];
  return isSameRepository(route.source, route.target) ? [route.target] : [route.target, route.source];
}

async function survey(repository: ForgeRepository, scopes: Scope[]): Promise<void> {
  const records = scopes.map(publicationOf);
  const wanted = {
    numbers: records.flatMap(({ link }) => (link && isSameRepository(link.repository, repository) ? link.number : [])),
    branches: records.flatMap(({ link, branch }) => (link ? [] : branch)),
  };
  if (wanted.numbers.length + wanted.branches.length === 0) return;
  const sightings = await forgeFor(repository.kind)
    .survey(repository, wanted, forgeCall(scopes[0] as Scope))
    .catch((error: unknown) => {
      if (error instanceof NoAccess) return [];
      throw error;
    });
  for (const [index, scope] of scopes.entries()) {
    const asked = records[index] as PublicationRecord;
    const { published, status, deleted_at } = scope.session;
    const isCurrent = published?.link?.number === asked.link?.number && published?.branch === asked.branch;
    if (!isCurrent || isClosed(status) || deleted_at) continue;
    if (asked.link && !isSameRepository(asked.link.repository, repository)) continue;
    const seen = sightings.find((each) => isOurs(each, asked));
    if (seen) await takeIn(scope, repository, seen);
    else if (asked.link) {
      const text = `Request #${asked.link.number} cannot be followed: it is gone from ${repository.path}, or your account may not read it.`;
      scope.sayOnce(`no access ${scope.id}`, text);
    }
  }
}

/** An ended request from a branch of the same name may be an old one. */
function isOurs({ state, branch, source }: Sighting, { link, route, ...ours }: PublicationRecord): boolean {
  if (link) return state.number === link.number;
  const isFromOurBranch = branch === ours.branch && source?.toLowerCase() === route?.source.path.toLowerCase();
  return isFromOurBranch && (state.state === 'open' || (state.state === 'merged' && state.head === ours.pushed));
}

async function takeIn(scope: Scope, repository: ForgeRepository, { state }: Pick<Sighting, 'state'>): Promise<void> {
  if (!publicationOf(scope).link) {
    updatePublication(scope, { link: { repository, number: state.number } });
    scope.say('notice', `Request #${state.number} was opened for the branch, and is followed: ${state.url}`);
  }
  noteRequest(scope, state);
  if (state.state !== 'open') {
    const isAtRest = scope.app.store.operations.unfinished(scope.id).length === 0;
    if (isAtRest) scope.app.queue.add(scope, 'follow', { state: state.state, head: state.head });
    return;
  }
  await retarget(scope);
  // One session's trouble must not make the whole repository's polling back off.
  await reactToCi(scope).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    scope.sayOnce(
      `ci trouble ${scope.id} ${state.head}`,
      `The failed CI run could not be given to the agent. ${error.message}`,
    );
  });
}

/** Has the forge merge the request, and ends the session if it did so at once. */
export async function mergeRequest(scope: Scope, order: MergeOnForge): Promise<void> {
  requireAllowed(scope, 'publish');
  await mergeOnForge(scope, order);
  endIfMerged(scope);
}

function endIfMerged(scope: Scope): void {
  const { published, status } = scope.session;
  const isAtRest = !isClosed(status) && scope.app.store.operations.unfinished(scope.id).length === 0;
  if (isAtRest && published?.request?.state === 'merged' && published.merge_of)
    scope.app.queue.add(scope, 'follow', { state: 'merged', head: published.merge_of });
}

/** After any operation of a session: its request, and those of the sessions stacked on it, may need seeing to. */
export async function keepRequestsInStep(scope: Scope, ended?: Ended): Promise<void> {
  const { published } = scope.session;
  // The last host died in the middle of a push.
  if (!ended && published?.push?.state === 'started' && scope.app.live.read(scope.id).pushes === 0)
    pushInBackground(scope);
  if (!published) return;
  if (ended?.kind === 'publish') endIfMerged(scope);
  await leaveRequest(scope);
  if (!ended) return;
  if (!isClosed(scope.session.status)) return retarget(scope);
  for (const other of publishedSessions(scope)) await retarget(other);
}

export function publishedSessions({
  app,
  projectId,
  caller,
  signal,
}: Pick<Scope, 'app' | 'projectId' | 'caller' | 'signal'>): Scope[] {
  return app.store.sessions.published(projectId).map((id) => new Scope(app, id, caller, signal));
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
