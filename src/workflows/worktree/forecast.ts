import type { Caller } from '../../domain/caller.ts';
import type { Changes, SessionRecord } from '../../domain/records.ts';
import type { Conflict } from '../../domain/session.ts';
import { changedPaths, trialMerge } from '../../git/diffs.ts';
import { Git } from '../../git/git.ts';
import type { App } from '../engine/app.ts';

const CACHE_SIZE = 5000;

type Measured = SessionRecord & { changes: Changes };

/** Lists of paths by the commits that they follow from, which never change. */
const cache = new Map<string, string[]>();
/** Forecasts that have been asked for and not begun, which later askers share. */
const waiting = new Map<number, Promise<void>>();

async function cached(key: string, compute: () => Promise<string[]>): Promise<string[]> {
  const paths = cache.get(key) ?? (await compute());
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

async function forecast(app: App, projectId: number, git: Git): Promise<void> {
  const open = app.store.sessions.open(projectId);
  const sessions = open.filter(
    (each): each is Measured => each.changes !== undefined && each.changes.head !== each.changes.fork,
  );
  const found = new Map<string, Conflict[]>(open.map(({ id }) => [id, []]));
  const touched = new Map<string, Set<string>>();
  const pathsBetween = (from: string, to: string): Promise<string[]> =>
    cached(`${from}..${to}`, () => changedPaths(git, from, to));
  const clash = async (one: string, other: string, mine: Set<string>, theirs: Iterable<string>): Promise<string[]> => {
    if (![...theirs].some((path) => mine.has(path))) return [];
    return cached([one, other].toSorted().join('+'), async () => (await trialMerge(git, one, other)).conflicts);
  };

  for (const [index, session] of sessions.entries()) {
    const { head, fork, base_tip } = session.changes;
    const mine = new Set(await pathsBetween(fork, head));
    touched.set(session.id, mine);
    const withBase = fork === base_tip ? [] : await clash(head, base_tip, mine, await pathsBetween(fork, base_tip));
    if (withBase.length > 0) found.get(session.id)?.push({ with: session.base, paths: withBase });

    for (const other of sessions.slice(0, index).filter((each) => bothMayLand(session, each))) {
      const theirs = touched.get(other.id) ?? new Set();
      // One session's branch also carries the base's newer commits, whose conflicts are not its own.
      const paths = (await clash(head, other.changes.head, mine, theirs)).filter(
        (path) => mine.has(path) && theirs.has(path),
      );
      if (paths.length === 0) continue;
      found.get(session.id)?.push({ with: other.id, paths });
      found.get(other.id)?.push({ with: session.id, paths });
    }
  }
  for (const { id } of app.store.sessions.open(projectId)) {
    const conflicts = found.get(id) ?? [];
    if (JSON.stringify(conflicts) === JSON.stringify(app.live.read(id).conflicts)) continue;
    app.live.of(id).conflicts = conflicts;
    app.events.session(id);
  }
}

/** Only one entrant of a race is kept, and a stacked session is set against its parent alone. */
function bothMayLand(one: SessionRecord, other: SessionRecord): boolean {
  return !one.parent && !other.parent && one.base === other.base && (one.race === undefined || one.race !== other.race);
}
