import type { Caller } from '../../domain/caller.ts';
import type { Changes, SessionRecord } from '../../domain/records.ts';
import type { Conflict } from '../../domain/session.ts';
import { conflictsOfPairs } from '../../git/diffs.ts';
import { Git } from '../../git/git.ts';
import { treeChanges } from '../../git/trees.ts';
import type { App } from '../engine/app.ts';

const CACHE_SIZE = 5000;

type Measured = SessionRecord & { changes: Changes };

/** Lists of paths by the commits that they follow from, which never change. */
const cache = new Map<string, string[]>();
/** Forecasts that have been asked for and not begun, which later askers share. */
const waiting = new Map<number, Promise<void>>();

function remember(key: string, paths: string[]): string[] {
  cache.delete(key);
  cache.set(key, paths);
  if (cache.size > CACHE_SIZE) cache.delete(cache.keys().next().value ?? '');
  return paths;
}

/** Works out, touching no worktree, which open sessions conflict with their base and with each other. Never rejects. */
export function forecastConflicts(app: App, projectId: number, caller: Caller): Promise<void> {
  const name = `forecast ${projectId}`;
  const run = (signal: AbortSignal): Promise<void> =>
    app.locks.hold(name, () => {
      waiting.delete(projectId);
      return forecast(app, projectId, new Git(app.store.projects.get(projectId).path, { caller, signal }));
    });
  const next = waiting.get(projectId) ?? app.background.run(name, run).catch(() => {});
  waiting.set(projectId, next);
  return next;
}

/** Two commits that change some of the same paths. */
interface Meeting {
  session: Measured;
  /** Absent for the session's base. */
  other?: Measured;
  commits: [string, string];
  /** A branch also carries the base's newer commits, whose conflicts are not its own. */
  counts(path: string): boolean;
}

async function forecast(app: App, projectId: number, git: Git): Promise<void> {
  const sessions = app.store.sessions
    .open(projectId)
    .filter((each): each is Measured => each.changes !== undefined && each.changes.head !== each.changes.fork);
  const meetings = await findMeetings(git, sessions);
  const keyOf = ({ commits }: Meeting): string => commits.toSorted().join('+');
  const known = new Map(meetings.map((meeting) => [meeting, cache.get(keyOf(meeting))]));
  const unknown = meetings.filter((meeting) => !known.get(meeting));
  const results = await conflictsOfPairs(
    git,
    unknown.map(({ commits }) => commits),
  );
  unknown.forEach((meeting, index) => known.set(meeting, results[index]));

  const found = new Map<string, Conflict[]>(sessions.map(({ id }) => [id, []]));
  for (const [meeting, all = []] of known) {
    const { session, other, counts } = meeting;
    const paths = remember(keyOf(meeting), all).filter(counts);
    if (paths.length === 0) continue;
    found.get(session.id)?.push({ with: other?.id ?? session.parent ?? session.base, paths });
    if (other) found.get(other.id)?.push({ with: session.id, paths });
  }
  for (const { id } of app.store.sessions.open(projectId)) {
    const conflicts = found.get(id) ?? [];
    if (JSON.stringify(conflicts) === JSON.stringify(app.live.read(id).conflicts)) continue;
    app.live.of(id).conflicts = conflicts;
    app.events.session(id);
  }
}

async function findMeetings(git: Git, sessions: Measured[]): Promise<Meeting[]> {
  const meetings: Meeting[] = [];
  const touched = new Map<Measured, Set<string>>();
  const pathsBetween = async (from: string, to: string): Promise<string[]> =>
    remember(
      `${from}..${to}`,
      cache.get(`${from}..${to}`) ?? (await treeChanges(git, from, to)).map(({ path }) => path),
    );
  for (const session of sessions) {
    const { head, fork, base_tip } = session.changes;
    if (sessions.length === 1 && fork === base_tip) break;
    const paths = await pathsBetween(fork, head);
    const mine = new Set(paths);
    if ((await pathsBetween(fork, base_tip)).some((path) => mine.has(path)))
      meetings.push({ session, commits: [head, base_tip], counts: () => true });
    for (const [other, theirs] of touched) {
      const counts = (path: string): boolean => mine.has(path) && theirs.has(path);
      if (bothMayLand(session, other) && paths.some(counts))
        meetings.push({ session, other, commits: [head, other.changes.head], counts });
    }
    touched.set(session, mine);
  }
  return meetings;
}

/** Only one entrant of a race is kept, and a stacked session is set against its parent alone. */
function bothMayLand(one: SessionRecord, other: SessionRecord): boolean {
  return !one.parent && !other.parent && one.base === other.base && (one.race === undefined || one.race !== other.race);
}
