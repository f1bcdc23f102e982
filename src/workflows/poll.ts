// Keeps a project's figures fresh: from the repository, its remotes and its forge.
import { setImmediate as yieldToClients } from 'node:timers/promises';
import { hasWorktree } from '../domain/actions.ts';
import type { Caller } from '../domain/caller.ts';
import { Stopped } from '../domain/errors.ts';
import { Git } from '../git/git.ts';
import { fetchRemote, listRemoteBranches, readBranchState, type BranchState } from '../git/remote/remotes.ts';
import { branchRef, listRefs } from '../git/revisions.ts';
import { capture } from '../git/snapshots.ts';
import { isSound } from '../git/worktrees.ts';
import type { App } from './engine/app.ts';
import { measureChanges } from './worktree/measure.ts';
import { patiently } from './engine/backoff.ts';
import { compareWithRemote } from './publishing/contributions.ts';
import { followRequests, publishedSessions } from './publishing/follow-request.ts';
import { forecastConflicts } from './worktree/forecast.ts';
import { mentionStaleBases } from './worktree/starting-point.ts';
import { refreshStanding } from './projects/projects.ts';
import { purgeExpired } from './sessions/recover.ts';
import { Scope } from './engine/scope.ts';

const PURGE_EVERY_MS = 3600_000;

interface Poll {
  app: App;
  projectId: number;
  caller: Caller;
  git: Git;
  signal: AbortSignal;
  /** The user asked: nothing is put off, and every worktree is read. */
  forced: boolean;
}

/** The refs as they were when each project was last measured in full. */
const measuredAt = new Map<number, string>();
/** The branches on both sides as they were when each project's remote was last fetched. */
const fetchedAt = new Map<string, string>();
const purged = new Map<number, number>();

/** One whole poll. Never rejects. */
export function pollProject(
  app: App,
  projectId: number,
  caller: Caller,
  { forced }: { forced: boolean },
): Promise<void> {
  return polling({ app, projectId, caller, forced }, async (poll) => {
    const state = await measureIfMoved(poll);
    const { auto_fetch } = app.store.projects.settings(projectId);
    if (auto_fetch && (await patiently(app, `fetch ${projectId}`, () => fetchRemotes(poll, state), { forced })))
      await measureIfMoved({ ...poll, forced: false });
    await followRequests(publishedSessions(poll), { forced });
    if (!forced && Date.now() - (purged.get(projectId) ?? 0) < PURGE_EVERY_MS) return;
    purged.set(projectId, Date.now());
    await purgeExpired(app, projectId, poll.git);
  });
}

/** The forge's part of a poll, in each project for which `callerFor` names somebody. Never rejects. */
export function pollRequests(app: App, callerFor: (projectId: number) => Caller | undefined): Promise<void> {
  const run = async (signal: AbortSignal): Promise<void> => {
    for (const { id: projectId } of app.store.projects.recent()) {
      const caller = callerFor(projectId);
      if (caller) await followRequests(publishedSessions({ app, projectId, caller, signal }), { forced: false });
    }
  };
  return app.background.run('requests', run).catch(() => {});
}

/** The part of a poll that needs no network, for when the host itself has moved a branch. Never rejects. */
export function refreshProject(app: App, projectId: number, caller: Caller): Promise<void> {
  return polling({ app, projectId, caller, forced: false }, measure);
}

function polling(about: Omit<Poll, 'git' | 'signal'>, body: (poll: Poll) => Promise<void>): Promise<void> {
  const { app, projectId, caller } = about;
  const run = (signal: AbortSignal): Promise<void> =>
    body({ ...about, signal, git: new Git(app.store.projects.get(projectId).path, { caller, signal }) });
  return app.background.run(`poll ${projectId}`, run).catch(() => {});
}

/** A project at rest costs one git process, however many sessions it has. */
async function measureIfMoved(poll: Poll): Promise<BranchState> {
  const { app, projectId, caller, git, signal, forced } = poll;
  const state = await readBranchState(git);
  if (!forced && measuredAt.get(projectId) === state.listing && !app.queue.busy) return state;
  const wasBusy = app.queue.busy;
  measuredAt.delete(projectId);
  await measure(poll);
  await mentionStaleBases(app.store.sessions.open(projectId).map(({ id }) => new Scope(app, id, caller, signal)));
  // A busy session was passed over.
  if (!wasBusy && !app.queue.busy) measuredAt.set(projectId, state.listing);
  return state;
}

/** Reads a worktree only if its branch has moved or an agent is at work in it. */
function measure({ app, projectId, caller, git, signal, forced }: Poll): Promise<void> {
  return app.locks.hold(`measure ${projectId}`, async () => {
    const [tips] = await Promise.all([listRefs(git, 'refs/heads'), refreshStanding(app, projectId, git)]);
    for (const { id } of app.store.sessions.open(projectId)) {
      await yieldToClients();
      const scope = new Scope(app, id, caller, signal);
      await measureSession(scope, tips, forced).catch((error: unknown) => {
        if (error instanceof Stopped) throw error;
        app.log.info({ err: error, session: id }, 'could not measure a session');
      });
    }
    await forecastConflicts(app, projectId, caller);
  });
}

async function measureSession(scope: Scope, tips: Map<string, string>, forced: boolean): Promise<void> {
  const { session } = scope;
  const { changes } = session;
  const working = scope.app.live.read(scope.id).workingSince !== undefined && session.status === 'InProgress';
  // Any other operation measures for itself, and may have HEAD anywhere meanwhile.
  const isFree = (): boolean => scope.app.store.operations.unfinished(scope.id).length === 0;
  if (!hasWorktree(session) || !(working || isFree())) return;
  const moved = changes?.head !== tips.get(branchRef(session.branch));
  if ((forced || working || moved) && (await isSound(scope.repository, scope.place))) {
    const captured = await capture(scope.worktree);
    if (working ? scope.app.live.read(scope.id).workingSince !== undefined : isFree())
      await measureChanges(scope, captured);
  } else if (changes && changes.base_tip !== tips.get(branchRef(session.base))) {
    await measureChanges(scope, changes);
  }
  if (!working) await compareWithRemote(scope);
}

/** Resolves to whether anything came. */
async function fetchRemotes(poll: Poll, { remote: own, fetched }: BranchState): Promise<boolean> {
  const published = publishedSessions(poll).map(({ session }) => session.published?.remote);
  // Somebody else's fork is known only by its address.
  const remotes = new Set(
    [own, ...published.filter((remote) => !remote?.includes(':'))].filter((remote) => remote !== undefined),
  );
  let hasNews = false;
  for (const remote of remotes) hasNews = (await fetchIfMoved(poll, remote, fetched)) || hasNews;
  return hasNews;
}

/** Even a fetch that brings nothing reads every ref and worktree, so its cost grows with the sessions. */
async function fetchIfMoved({ projectId, git, forced }: Poll, remote: string, fetched: string): Promise<boolean> {
  if (forced) return fetchRemote(git, remote, { unattended: true });
  const [key, branches] = [`${projectId} ${remote}`, `${fetched}\n${await listRemoteBranches(git, remote)}`];
  if (fetchedAt.get(key) === branches) return false;
  const hasNews = await fetchRemote(git, remote, { unattended: true });
  fetchedAt.set(key, branches);
  return hasNews;
}
