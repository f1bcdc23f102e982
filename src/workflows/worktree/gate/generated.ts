// Remembers what the project's own commands and hooks wrote in a worktree, so that the gate can leave it out.
import { lstatSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { covering } from '../../../domain/doubts.ts';
import { listed, type Generated } from '../../../domain/session/landing.ts';
import { toText } from '../../../git/removal/raw-paths.ts';
import { openForWriting } from '../../../git/removal/writers.ts';
import { entriesAt } from '../../../git/reverting.ts';
import { readDisk, type Disk } from '../../../git/snapshots.ts';
import { isSound } from '../../../git/worktrees.ts';
import { presentIn, treeChanges, type TreeChange } from '../../../git/trees.ts';
import type { Scope } from '../../engine/scope.ts';

/** A new folder with more files than this is remembered as a whole. */
const MOST_BY_NAME = 20;

export interface Writer {
  /** "the check" */
  by: string;
  /** Which changes can be its alone. A person may have made the others meanwhile. */
  owns: 'all' | 'new files' | 'nothing';
}

/** Runs a command in the session's worktree, whose tree is `before` if that is known. */
export async function notingWrites<Result>(
  scope: Scope,
  writer: Writer,
  body: () => Promise<Result>,
  before?: string,
): Promise<Result> {
  const from = before ?? (await readDisk(scope.worktree)).tree;
  const suspects = (scope.session.suspected ?? []).map((record) => ({
    record,
    at: statOf(scope, record.path)?.ctimeMs,
  }));
  try {
    return await body();
  } finally {
    const whole = scope.unstoppable();
    if (await isSound(whole.repository, whole.place)) {
      // Written again, perhaps with the very same bytes.
      const again = suspects.flatMap(({ record, at }) =>
        statOf(scope, record.path)?.ctimeMs === at ? [] : record.path,
      );
      const { tree } = await readDisk(whole.worktree);
      const changes = await treeChanges(whole.repository, from, tree);
      const entries = await entriesAt(whole.repository, tree, again);
      for (const [path, now] of entries)
        if (!changes.some((change) => change.path === path))
          changes.push({ path, name: Buffer.from(path), old: now, now });
      await noteWrites(whole, writer, from, changes);
    }
  }
}

function statOf({ place }: Scope, path: string): Stats | undefined {
  try {
    return lstatSync(join(place.path, path));
  } catch {
    return undefined;
  }
}

/** The app runs beside people and agents. Its own files are those that came as it started, and those that it has open. */
export async function noteAppWrites(scope: Scope, disk: Disk): Promise<void> {
  const { run } = scope.app.live.read(scope.id);
  if (!run?.start || disk.tree === disk.headTree) return;
  const { at, until, family } = run.start;
  const known = new Set(
    [...(scope.session.generated ?? []), ...(scope.session.admitted ?? [])].map(({ path }) => path),
  );
  const changes = await treeChanges(scope.repository, disk.headTree, disk.tree);
  const added = changes.filter(({ path, old }) => !old && !covering(known, path));
  if (added.length === 0) return;
  const open = new Set((await openForWriting(scope.place.path, await family())).map(toText));
  const cameAtStart = (born = 0): boolean => born >= at && born < until;
  const own = added.filter(({ path }) => open.has(path) || cameAtStart(statOf(scope, path)?.birthtimeMs));
  await noteWrites(scope, { by: 'the run command', owns: 'new files' }, disk.headTree, own);
}

/** `from` is the worktree's tree before it ran. */
export async function noteWrites(
  scope: Scope,
  { by, owns }: Writer,
  from: string,
  changes: TreeChange[],
): Promise<void> {
  if (changes.length === 0) return;
  const folders = owns === 'nothing' ? [] : await filledFolders(scope, from, changes);
  const byPath = (records: Generated[] = []): Map<string, Generated> =>
    new Map(records.map((each) => [each.path, each]));
  const [generated, suspected] = [byPath(scope.session.generated), byPath(scope.session.suspected)];
  const known = new Set(generated.keys());
  for (const path of folders) generated.set(path, { path, by });
  const whole = [...generated.keys()].filter((path) => path.endsWith('/'));
  for (const { path, old, now } of changes) {
    if (whole.some((folder) => path.startsWith(folder))) continue;
    const earlier = generated.get(path) ?? suspected.get(path);
    const isRepeat = earlier && (earlier.object === old?.object || (known.has(path) && !earlier.before));
    const record = { path, by, object: now?.object, before: isRepeat ? earlier.before : old };
    const isOwn = isRepeat || owns === 'all' || (owns === 'new files' && !old);
    (isOwn ? suspected : generated).delete(path);
    (isOwn ? generated : suspected).set(path, record);
  }
  scope.update({ generated: [...generated.values()], suspected: [...suspected.values()] });
  const fresh = [...generated.values()].filter(({ path, before }) => !known.has(path) && !before);
  if (fresh.length > 0)
    scope.say(
      'notice',
      `Written by ${by}, and so left out of the commit. \`:Agentty admit PATH\` takes one in.\n${listed(fresh.map(({ path }) => path))}`,
    );
}

async function filledFolders(scope: Scope, before: string, changes: TreeChange[]): Promise<string[]> {
  const counts = new Map<string, number>();
  for (const { path } of changes.filter(({ old }) => !old)) {
    for (const { index } of path.matchAll(/\//g)) {
      const folder = path.slice(0, index + 1);
      counts.set(folder, (counts.get(folder) ?? 0) + 1);
    }
  }
  const full = [...counts].flatMap(([folder, count]) => (count > MOST_BY_NAME ? folder : []));
  const old = await presentIn(scope.repository, before, full);
  const fresh = new Set(full.filter((folder) => !old.has(folder)));
  return [...fresh].filter((folder) => !fresh.has(folder.replace(/[^/]+\/$/, '')));
}
