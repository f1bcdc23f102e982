// A project's issues and requests, for starting a session from one.
import { UserError } from '../../domain/errors.ts';
import { isSameRepository, type PublicationRecord } from '../../domain/session/publication.ts';
import { NoAccess, type ForgeIssue, type ForgeRequest, type ListedItem } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { parseReference } from '../../forge/reference.ts';
import { fetchRefs, inspectRemote } from '../../git/remote/remotes.ts';
import { branchRef, findCommit, isValidBranchName } from '../../git/revisions.ts';
import { callOf, findRoute, unknownHostAdvice, type ForgeAsker, type Route } from './forge-route.ts';

export type { ForgeAsker };

export function isForgeReference(text: string): boolean {
  return /^https?:\/\//i.test(text) || parseReference(text) !== undefined;
}

async function requireRoute(asker: ForgeAsker): Promise<Route> {
  const route = await findRoute(asker);
  if (route.is === 'forge') return route;
  throw new UserError(`The project's remote is no known forge.${unknownHostAdvice(route, asker.settings)}`);
}

export async function readForgeItem(asker: ForgeAsker, text: string): Promise<ForgeIssue | ForgeRequest> {
  const reference = parseReference(text);
  if (!reference) throw new UserError(`${text} is not the address of an issue or a request.`);
  const { number, kind, place } = reference;
  try {
    const { target } = await requireRoute(asker);
    // The user's token goes to no host that a pasted address names.
    if (place && place.hostname !== target.host.replace(/:\d+$/, ''))
      throw new UserError(`This project is on ${target.host}.`);
    const repository = { ...target, path: place?.path ?? target.path };
    return await forgeFor(target.kind).readItem({ repository, number }, kind, callOf(asker));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const problem = error instanceof NoAccess ? `There is no issue or request ${text}.` : `${text} cannot be read.`;
    throw new UserError(`${problem} ${error.message}`);
  }
}

export async function listForgeItems(asker: ForgeAsker): Promise<ListedItem[]> {
  const { target } = await requireRoute(asker);
  return forgeFor(target.kind).listItems(target, callOf(asker));
}

export interface Adoption {
  head: string;
  /** Where the request leaves its base, as the forge has that. */
  fork?: string;
  /** For the new session's record. A request that has ended has none. */
  published?: PublicationRecord;
}

/** Fetches a request's commits, and makes no branch. */
export async function adoptRequest(asker: ForgeAsker, request: ForgeRequest): Promise<Adoption> {
  const { git } = asker;
  const { repository, source = repository, number, url, state, head, branch } = request;
  const route = await requireRoute(asker);
  const holder = await route.remoteFor(repository);
  const { tip: baseTip } = await inspectRemote(git, holder, request.base);
  await fetchRefs(git, holder, baseTip ? [request.ref, branchRef(request.base)] : [request.ref]);
  if (!(await findCommit(git, head))) throw new UserError(`Request #${number} has just been pushed to. Try again.`);
  // The base of a merged request has its commits.
  const fork = baseTip && state !== 'merged' ? await git.ask(['merge-base', baseTip, head]) : undefined;
  if (!(await git.ask(['merge-base', branchRef(asker.base), head])))
    throw new UserError(`${url} has no commit in common with ${asker.base}. Is it of another project?`);
  if (state !== 'open' || !(await isValidBranchName(git, branch))) return { head, fork };
  const published = {
    remote: isSameRepository(source, repository) ? holder : await route.remoteFor(source),
    branch,
    pushed: head,
    contributions: [{ since: fork ?? head, tip: head }],
    adopted: true,
    read_only: !request.mayPush || undefined,
    link: { repository, number },
    request: { number, url, state },
  };
  return { head, fork, published };
}
