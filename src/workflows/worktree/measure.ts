import { changedFiles, totals } from '../../git/diffs.ts';
import { branchTip, distance, forkPoint } from '../../git/revisions.ts';
import { forecastConflicts } from './forecast.ts';
import type { Scope } from '../engine/scope.ts';

/** The base's tip, and where the work at `head` begins. */
export async function locateFork(scope: Scope, head: string): Promise<{ baseTip: string; fork: string }> {
  const { repository, session } = scope;
  const baseTip = await branchTip(repository, session.base);
  return { baseTip, fork: await forkPoint(repository, baseTip, head, session.base_commit) };
}

/** Stores the size of the work and its distance from the base, and has conflicts forecast if it moved. */
export async function measureChanges(scope: Scope, { head, tree }: { head: string; tree: string }): Promise<void> {
  const { repository } = scope;
  const { baseTip, fork } = await locateFork(scope, head);
  const known = scope.session.changes;
  if (known?.head === head && known.tree === tree && known.base_tip === baseTip) return;
  const [files, apart] = await Promise.all([changedFiles(repository, fork, tree), distance(repository, head, baseTip)]);
  scope.update({ changes: { ...totals(files), ...apart, head, tree, fork, base_tip: baseTip } });
  if (known?.head !== head || known.base_tip !== baseTip)
    void forecastConflicts(scope.app, scope.projectId, scope.caller);
}
