import { Stopped, UserError } from '../../domain/errors.ts';
import type { PublicationRecord } from '../../domain/publication.ts';
import type { Payloads } from '../../domain/records.ts';
import { oneLine, plural } from '../../domain/text.ts';
import { openRequest as open } from '../../forge/open-request.ts';
import { publishRemote, readRemoteConfig } from '../../git/remote-config.ts';
import { askerOf, findRoute } from '../projects/forge-route.ts';
import { fetchRemote, hasChangesOf, inspectRemote, push, upstreamOf, type Upstream } from '../../git/remotes.ts';
import { branchTip, distance, findCommit, isValidBranchName, short } from '../../git/revisions.ts';
import { locateFork } from '../worktree/measure.ts';
import { commitWork } from '../commits/commit.ts';
import { squashMessage } from '../commits/squash.ts';
import { describeFailure } from '../engine/failure.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

export async function requestPublish(scope: Scope, named: string | undefined): Promise<void> {
  const branch = named?.trim() || undefined;
  const { published, base } = scope.session;
  if (branch && published && branch !== published.branch) {
    throw new UserError(`The session is already published as ${published.branch}, and stays there.`);
  }
  if (branch === base) throw isBase(base);
  if (branch && !(await isValidBranchName(scope.repository, branch)))
    throw new UserError(`"${branch}" is not a valid branch name.`);
  requireAllowed(scope, 'publish');
  scope.app.queue.add(scope, 'publish', { branch });
}

const isBase = (branch: string): UserError =>
  new UserError(`${branch} is the base branch, and is never pushed over. Choose another name.`);

export async function runPublish(scope: Scope, payload: Payloads['publish']): Promise<void> {
  await prepareWorkspace(scope);
  await commitWork(scope);
  const { repository, session } = scope;
  const head = await branchTip(repository, session.branch);
  const { fork } = await locateFork(scope, head);
  if (!session.published && head === fork)
    throw new UserError('There is nothing to publish: the session has no changes.');
  const remote = {
    name: session.published?.remote ?? publishRemote(await readRemoteConfig(repository), session.base).name,
  };
  const upstream = await upstreamOf(repository, session.base);
  const base = upstream?.branch ?? session.base;
  scope.progress(`Pushing to ${remote.name}`);
  if (session.published) await pushLatest(scope, { recreate: true });
  else await pushFirst(scope, { remote: remote.name, branch: payload.branch ?? session.branch, base, head });
  if (upstream) await mentionUnpushedBase(scope, fork, upstream);
  await openRequest(scope, base);
}

async function mentionUnpushedBase(scope: Scope, fork: string, { remote, branch, tracking }: Upstream): Promise<void> {
  const theirs = await findCommit(scope.repository, tracking);
  const ahead = theirs && (await distance(scope.repository, fork, theirs)).ahead;
  if (!ahead) return;
  const commits = `${plural(ahead, 'commit')} of ${scope.session.base}`;
  scope.say('notice', `The branch also carries ${commits} that ${remote}/${branch} lacks.`);
}

async function pushFirst(
  scope: Scope,
  { remote, branch, base, head }: Record<'remote' | 'branch' | 'base' | 'head', string>,
): Promise<void> {
  const { tip, defaultBranch } = await inspectRemote(scope.repository, remote, branch);
  if (branch === base || branch === defaultBranch) throw isBase(branch);
  // Already at our commit after a push whose outcome was lost.
  if ((tip && tip !== head) || !(await push(scope.repository, { remote, branch, commit: head, lease: tip ?? '' }))) {
    throw new UserError(
      `${remote} already has a branch ${branch} that is not this session's. Publish under another name.`,
    );
  }
  const message = `Pushed ${short(head)} to ${remote}/${branch}.`;
  scope.update({ published: { remote, branch, pushed: head, push: { state: 'completed', message } } });
  scope.say('notice', message);
}

export function updatePublication(scope: Scope, patch: Partial<PublicationRecord>): void {
  const { published } = scope.session;
  if (published) scope.update({ published: { ...published, ...patch } });
}

/** Keeps a published branch in step. Pushes take turns and each sends the newest commit, so none can undo a later one. */
export function pushInBackground(scope: Scope): void {
  if (!scope.session.published?.push) return;
  const live = scope.app.live.of(scope.id);
  live.pushes += 1;
  const over = (): void => {
    live.pushes -= 1;
    scope.app.events.session(scope.id);
  };
  const report = (error: unknown): void => {
    if (error instanceof Stopped) return;
    scope.say('error', describeFailure(error));
    scope.notify('error', oneLine(describeFailure(error), 160), 'failed');
  };
  void scope
    .inBackground('push', (aside) => pushLatest(aside, { recreate: false }).catch(report), { holdsHost: true })
    .then(over, over);
}

function pushLatest(scope: Scope, { recreate }: { recreate: boolean }): Promise<void> {
  const body = async (): Promise<void> => {
    const published = scope.session.published as PublicationRecord;
    const head = await branchTip(scope.repository, scope.session.branch);
    if (head === published.pushed && !recreate) return;
    const target = `${published.remote}/${published.branch}`;
    updatePublication(scope, { attempted: head, push: { state: 'started', message: `Pushing to ${target}` } });
    try {
      await pushWithLease(scope, published, head, recreate);
    } catch (error) {
      const message = error instanceof Stopped ? 'The push was stopped.' : oneLine(describeFailure(error), 300);
      updatePublication(scope, { push: { state: 'failed', message } });
      throw error;
    }
    const message = `Pushed ${short(head)} to ${target}.`;
    const upstream = { ahead: 0, behind: 0 };
    updatePublication(scope, {
      pushed: head,
      attempted: undefined,
      foreign: undefined,
      upstream,
      push: { state: 'completed', message },
    });
  };
  return scope.app.locks.hold(`push ${scope.id}`, body, { signal: scope.signal });
}

/** The lease names what we last pushed. It moves on only to a commit that is ours, or whose changes we now have. */
async function pushWithLease(
  scope: Scope,
  published: PublicationRecord,
  commit: string,
  recreate: boolean,
): Promise<void> {
  const { repository } = scope;
  const { remote, branch, pushed, attempted } = published;
  if (await push(repository, { remote, branch, commit, lease: pushed })) return;
  const { tip } = await inspectRemote(repository, remote, branch);
  if (!tip && !recreate)
    throw new UserError(`Not pushed: ${remote}/${branch} has been deleted. Publish again to bring it back.`);
  if (tip) await fetchRemote(repository, remote);
  const safe = !tip || tip === attempted || (await hasChangesOf(repository, commit, tip, pushed));
  if (safe && (await push(repository, { remote, branch, commit, lease: tip ?? '' }))) return;
  updatePublication(scope, { foreign: tip });
  throw new UserError(`Not pushed. ${foreignCommitsAdvice(published)}`);
}

export function foreignCommitsAdvice({ remote, branch, pushed }: PublicationRecord): string {
  const command = `git cherry-pick ${short(pushed)}..${remote}/${branch}`;
  return `Somebody else has pushed to ${remote}/${branch}, and their commits are untouched. Take them in with \`${command}\` in the worktree, then publish again.`;
}

async function openRequest(scope: Scope, base: string): Promise<void> {
  const call = { env: scope.caller.env, signal: scope.signal };
  const { branch, link: known } = scope.session.published as PublicationRecord;
  const route = await findRoute(askerOf(scope), scope.session.published?.remote).catch((error: Error) => {
    throw new UserError(`The branch is pushed, but its request was not opened. ${error.message}`);
  });
  if (route.is !== 'forge') {
    const host = route.is === 'unknown-host' && route.host;
    const hint =
      host && scope.settings.forge === 'auto'
        ? ` If ${host} is GitHub or GitLab, set forge in :Agentty settings and publish again.`
        : '';
    scope.say('notice', `The remote is no known forge, so no request was opened.${hint}`);
    return scope.notify('info', `pushed to ${branch}; the remote is no known forge`);
  }
  scope.progress('Opening the request');
  const [title = '', ...rest] = (await squashMessage(scope)).split('\n');
  const summary = scope.session.summary?.session;
  const body = [rest.join('\n').trim(), summary && `## Summary\n\n${summary}`].filter(Boolean).join('\n\n');
  try {
    const { link, state } = await open({ ...route, branch, base, title, body }, known, call);
    const { head: _head, ...request } = state;
    updatePublication(scope, { link, request });
    const ended = request.state === 'open' ? '' : ` is already ${request.state}`;
    scope.say('notice', `Request #${request.number}${ended}: ${request.url}`);
    if (ended) scope.notify('warn', `request #${request.number}${ended}`);
    else scope.notify('info', `published at ${request.url}`);
  } catch (error) {
    throw error instanceof UserError
      ? new UserError(`The branch is pushed, but its request was not opened. ${error.message}`)
      : error;
  }
}
