// The one gate between a worktree and a commit. It judges the session's whole change afresh each time.
import { covering } from '../../../domain/doubts.ts';
import { BLOCKING, type Generated, type Held } from '../../../domain/session/landing.ts';
import { ignoredAmong, presentIn, treeChanges, treeWithout, type TreeChange } from '../../../git/trees.ts';
import type { Scope } from '../../engine/scope.ts';
import { admissions, findDoubts, findMassDeletion, NESTED } from './doubts.ts';

export interface Verdict {
  /** What may be committed. */
  tree: string;
  held: Held[];
  /** Leads from `tree` to what is on disk. */
  withheld: TreeChange[];
  /** Were admitted, and are ignored now. */
  ignored: TreeChange[];
  /** Are ignored, and were added all the same. */
  forced: string[];
}

export async function admit(scope: Scope, fork: string, disk: { tree: string; unborn?: string[] }): Promise<Verdict> {
  const { repository } = scope;
  const span = { fork, tree: disk.tree };
  const changes = await treeChanges(repository, fork, disk.tree);
  const [{ ignored, forced }, deletion] = await Promise.all([
    sortIgnored(scope, changes),
    findMassDeletion(scope, span, changes),
  ]);
  const output = commandOutput(scope, changes);
  const isOut = new Set([...ignored, ...output.keys()]);
  const doubts = await findDoubts(
    scope,
    span,
    changes.filter((change) => !isOut.has(change)),
  );
  const blocked = new Set([...doubts].flatMap(([{ path }, { kind }]) => (BLOCKING.includes(kind) ? path : [])));

  const withheld = [
    ...ignored,
    ...[...output].map(([change, { before }]) => ({ ...change, old: before })),
    ...[...doubts.keys()].filter(({ path }) => !blocked.has(path)),
  ];
  // These go back only to the last commit, so that the earlier work on them stays.
  if (deletion || blocked.size > 0) {
    const recent = await treeChanges(repository, scope.session.vetted ?? fork, disk.tree);
    const seen = new Set(recent.map(({ path }) => path));
    withheld.push(
      ...recent.filter(({ path, now }) => blocked.has(path) || (deletion && !now)),
      ...changes.filter(({ path }) => blocked.has(path) && !seen.has(path)),
    );
  }
  const held = [
    ...(deletion ? [deletion] : []),
    ...doubts.values(),
    ...[...output.values()].flatMap(({ held: each }) => each ?? []),
    ...(disk.unborn ?? []).map((path) => ({ path, ...NESTED })),
  ];
  return {
    tree: await treeWithout(repository, disk.tree, withheld),
    held: [...new Map(held.map((each) => [each.path, each])).values()],
    withheld,
    ignored,
    forced,
  };
}

/** Git adds no ignored file by itself. So one is either from before its rule, or was added on purpose. */
async function sortIgnored(scope: Scope, changes: TreeChange[]): Promise<{ ignored: TreeChange[]; forced: string[] }> {
  const { vetted, vetted_tree = vetted, forced = [] } = scope.session;
  const all = await ignoredAmong(
    scope.worktree,
    changes.filter(({ old }) => !old),
  );
  const paths = all.map(({ path }) => path);
  const earlier = vetted_tree ? await presentIn(scope.repository, vetted_tree, paths) : new Set();
  for (const path of forced) earlier.delete(path);
  return { ignored: all.filter(({ path }) => earlier.has(path)), forced: paths.filter((path) => !earlier.has(path)) };
}

/** A new file that is as the command left it is simply left out. Where a person may want it, it is held. */
function commandOutput(
  scope: Scope,
  changes: TreeChange[],
): Map<TreeChange, Pick<Generated, 'before'> & { held?: Held }> {
  const records = new Map(scope.session.generated?.map((record) => [record.path, record]));
  const isAdmitted = admissions(scope);
  const found = new Map<TreeChange, Pick<Generated, 'before'> & { held?: Held }>();
  for (const change of changes) {
    const record = records.get(covering(records, change.path) ?? '');
    if (!record) continue;
    const { path, by, before } = record;
    const untouched = path.endsWith('/') || record.object === change.now?.object;
    const held: Held = { path, kind: 'output', reason: `written by ${by}${untouched ? '' : ', and changed since'}` };
    if (isAdmitted(held) || (before ? !untouched : change.old)) continue;
    found.set(change, { before, held: before || !untouched ? held : undefined });
  }
  return found;
}
