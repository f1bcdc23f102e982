// Where a session's work begins, and whether the remote has gone on from there.
import { UserError } from '../../domain/errors.ts';
import { oneLine, plural } from '../../domain/text.ts';
import type { Git } from '../../git/git.ts';
import { fetchRemote, upstreamOf, type Upstream } from '../../git/remote/remotes.ts';
import { branchRef, branchTip, findCommit, isAncestor } from '../../git/revisions.ts';
import { Scope } from '../engine/scope.ts';
import { locateFork } from './measure.ts';

/** A network that does not answer must not hold a first turn for all of git_timeout. */
const FETCH_SECONDS = 60;

const nameOf = ({ remote, branch }: Upstream): string => `${remote}/${branch}`;

/** The base's tip; with `start_from = remote`, its upstream's. The base itself is never moved. */
export async function startingPoint(scope: Scope): Promise<string> {
  const { repository, session, settings } = scope;
  if (session.parent) return (await locateFork(scope, branchRef(session.base))).baseTip;
  const local = await branchTip(repository, session.base);
  const upstream = settings.start_from === 'remote' ? await upstreamOf(repository, session.base) : undefined;
  if (!upstream) return local;
  const problem = await fetchFailure(scope, upstream);
  const fetched = (await findCommit(repository, upstream.tracking)) ?? local;
  const start = !problem || (await isAncestor(repository, local, fetched)) ? fetched : local;
  const from = start === local ? session.base : nameOf(upstream);
  if (problem)
    scope.say(
      'notice',
      `${upstream.remote} could not be fetched, so the session starts from ${from} as it is here. ${problem}`,
    );
  else if (start !== local)
    scope.say('notice', `Started from ${from}. Your ${session.base} is not moved until this session is merged.`);
  return start;
}

async function fetchFailure(scope: Scope, { remote }: Upstream): Promise<string | undefined> {
  const { app, id, caller, signal, operationId } = scope;
  const config = { ...caller.config, git_timeout: Math.min(caller.config.git_timeout, FETCH_SECONDS) };
  const { repository } = new Scope(app, id, { ...caller, config }, signal, operationId);
  scope.progress(`Fetching ${remote}`);
  try {
    // Two fetches at once fail on each other's ref locks.
    await app.locks.hold(`fetch ${scope.projectId}`, () => fetchRemote(repository, remote), { signal });
    return undefined;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return oneLine(error.message.replace(/\s+/g, ' '), 300);
  }
}

/** Tells each session, once, that its base lacks commits which the last fetch found. They are of one project. */
export async function mentionStaleBases(scopes: Scope[]): Promise<void> {
  const key = ({ id }: Scope): string => `behind ${id}`;
  const upstreams = new Map<string, Upstream | undefined>();
  for (const scope of scopes) {
    const { base, base_commit, parent } = scope.session;
    const willFetch = !base_commit && scope.settings.start_from === 'remote';
    if (parent || willFetch || scope.app.store.memos.get(key(scope))) continue;
    if (!upstreams.has(base)) upstreams.set(base, await upstreamAhead(scope.repository, base));
    const upstream = upstreams.get(base);
    const lacking = upstream && (await countLacking(scope.repository, upstream, branchRef(base), base_commit));
    if (!lacking) continue;
    scope.sayOnce(
      key(scope),
      `${base} is ${plural(lacking, 'commit')} behind ${nameOf(upstream)}, so this session works on older code. :Agentty sync, then :Agentty rebase, brings it up to date. To start new sessions from the remote, set start_from.`,
    );
  }
}

async function upstreamAhead(git: Git, base: string): Promise<Upstream | undefined> {
  const upstream = await upstreamOf(git, base);
  return upstream && (await countLacking(git, upstream, branchRef(base))) > 0 ? upstream : undefined;
}

/** 0 also when the upstream branch is gone. */
async function countLacking(git: Git, { tracking }: Upstream, ...had: (string | undefined)[]): Promise<number> {
  const { stdout } = await git.attempt([
    'rev-list',
    '--count',
    tracking,
    '--not',
    ...had.flatMap((each) => each ?? []),
    '--',
  ]);
  return Number(stdout.toString());
}
