// Pushes a session's branch at the user's word, and opens or refreshes its request.
import { UserError } from '../../domain/errors.ts';
import type { PublishRequest } from '../../domain/session/publication.ts';
import { plural } from '../../domain/text.ts';
import { forgeFor } from '../../forge/index.ts';
import { openRequest } from '../../forge/open-request.ts';
import { publishRemote, readRemoteConfig } from '../../git/remote/remote-config.ts';
import { upstreamOf } from '../../git/remote/remotes.ts';
import { distance, findCommit, isValidBranchName } from '../../git/revisions.ts';
import { commitByStyle } from '../commits/commit.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { askerOf, findRoute, unknownHostAdvice } from '../projects/forge-route.ts';
import { openParent } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { aimOf, requestBase, requirePublishedParent, retarget } from './aim.ts';
import { ourSide } from './contributions.ts';
import { describeRequest } from './description.ts';
import { callOffMerge, mergeOnForge } from './forge-merge.ts';
import { isBase, pushFirst, pushLatest } from './push.ts';
import { forgeCall, inTurn, noteRequest, publicationOf, updatePublication } from './record.ts';

export async function requestPublish(scope: Scope, request: PublishRequest): Promise<void> {
  const { published, base } = scope.session;
  const named = request.branch?.trim() || undefined;
  const branch = named === published?.branch ? undefined : named;
  if (branch && published?.push)
    throw new UserError(`The session is already published as ${published.branch}, and stays there.`);
  if (!branch && published?.read_only) {
    throw new UserError(
      `You may not push to the branch of request #${published.link?.number}. \`:Agentty publish NAME\` opens a request of your own.`,
    );
  }
  if (branch === base) throw isBase(base);
  if (branch && !(await isValidBranchName(scope.repository, branch)))
    throw new UserError(`"${branch}" is not a valid branch name.`);
  if (request.draft && request.auto_merge)
    throw new UserError('A draft cannot be merged: give draft or auto_merge, not both.');
  requireAllowed(scope, 'publish');
  requirePublishedParent(scope);
  scope.app.queue.add(scope, 'publish', { ...request, branch });
}

export async function runPublish(scope: Scope, { branch, draft, auto_merge }: PublishRequest): Promise<void> {
  await prepareWorkspace(scope);
  const { tree, disk } = await commitByStyle(scope);
  const { published, base } = scope.session;
  if (published && (published.push || !branch)) {
    scope.progress(`Pushing to ${published.remote}`);
    await pushLatest(scope, { asked: true });
  } else {
    const { name } = publishRemote(await readRemoteConfig(scope.repository), base);
    scope.progress(`Pushing to ${name}`);
    await pushFirst(scope, name, branch ?? scope.session.branch);
  }
  const { push } = publicationOf(scope);
  if (push?.state !== 'completed') return scope.notify('warn', push?.message ?? 'nothing was pushed');
  if (tree !== disk.headTree) scope.say('notice', 'What you have not committed in the worktree was not pushed.');
  await mentionUnpushedBase(scope);
  const isOpen = await showRequest(scope, draft).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    const what = publicationOf(scope).link ? 'refreshed' : 'opened';
    throw new UserError(`The branch is pushed, but its request was not ${what}. ${error.message}`);
  });
  if (!isOpen) return;
  if (auto_merge) await mergeOnForge(scope, { auto: true });
  else if (auto_merge === false || draft) await inTurn(scope, () => callOffMerge(scope, 'you said so'));
}

async function mentionUnpushedBase(scope: Scope): Promise<void> {
  const { repository, session } = scope;
  const upstream = openParent(scope) ? undefined : await upstreamOf(repository, session.base);
  const theirs = upstream && (await findCommit(repository, upstream.tracking));
  const ahead = theirs && (await distance(repository, (await ourSide(scope)).fork, theirs)).ahead;
  if (!ahead) return;
  const commits = `${plural(ahead, 'commit')} of ${session.base}`;
  scope.say('notice', `The branch also carries ${commits} that ${upstream.remote}/${upstream.branch} lacks.`);
}

/** Resolves to whether the session has an open request now. */
async function showRequest(scope: Scope, draft: boolean | undefined): Promise<boolean> {
  if (!publicationOf(scope).adopted && !(await writeRequest(scope, draft))) return false;
  const { link, request: before } = publicationOf(scope);
  if (link && draft !== undefined && before?.state === 'open' && (before.draft ?? false) !== draft) {
    const forge = forgeFor(link.repository.kind);
    await forge.setDraft(link, draft, forgeCall(scope));
    noteRequest(scope, (await forge.read(link, forgeCall(scope))).state);
  }
  const { request } = publicationOf(scope);
  if (!request) return false;
  const name = `${request.draft ? 'Draft request' : 'Request'} #${request.number}`;
  const ended = request.state === 'open' ? '' : ` is already ${request.state}`;
  scope.say('notice', `${name}${ended}: ${request.url}`);
  if (ended) scope.notify('warn', `request #${request.number}${ended}`);
  else scope.notify('info', `published ${request.draft ? 'as a draft ' : ''}at ${request.url}`);
  return !ended;
}

/** Resolves to false if the remote is no forge. */
async function writeRequest(scope: Scope, draft: boolean | undefined): Promise<boolean> {
  const { remote, branch, link: known } = publicationOf(scope);
  const found = await findRoute(askerOf(scope), remote);
  if (found.is !== 'forge') {
    const advice = unknownHostAdvice(found, scope.settings);
    scope.say('notice', `The remote is no known forge, so no request was opened.${advice}`);
    scope.notify('info', `pushed to ${branch}; the remote is no known forge`);
    return false;
  }
  const route = { source: found.source, target: known?.repository ?? found.target };
  updatePublication(scope, { route });
  const [text, base] = [await describeRequest(scope, route.target), await requestBase(scope)];
  scope.progress('Opening the request');
  const { link, state } = await openRequest({ ...route, ...text, branch, base, draft }, known, forgeCall(scope));
  updatePublication(scope, { link, ...(!known && { aim: aimOf(scope) }) });
  noteRequest(scope, state);
  await retarget(scope);
  if (openParent(scope) && aimOf(scope) === scope.session.base)
    scope.sayOnce(
      `stack aim ${scope.id}`,
      `The request targets ${base}, since its parent's branch is in another repository. It also shows the parent's work.`,
    );
  return true;
}
