// A merge is of one tree. This notes which, and sends the session back if anything else would land.
import { hasWorktree } from '../../domain/actions.ts';
import { UserError } from '../../domain/errors.ts';
import { covering } from '../../domain/doubts.ts';
import { listed, listHeld, WORTH_ASKING, type Asked } from '../../domain/session/landing.ts';
import { isSameChange, replay, strayedFrom } from '../../git/replay.ts';
import { setRef } from '../../git/revisions.ts';
import { looseCommit, type Disk } from '../../git/snapshots.ts';
import { returnToBranch } from '../commits/branch.ts';
import { sessionRefs } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { recordWork, surveyWork, type Work } from '../worktree/measure.ts';
import { requireRepository } from '../worktree/prepare.ts';
import { verifyWorktree } from '../worktree/repair.ts';
import { requireUnblocked } from './rebase.ts';

const AT_ONCE_MS = 100;

/** What the session's diff holds now. `shown` is the tree that the user has before them. */
export async function readAsked(scope: Scope, shown: string | undefined): Promise<Asked | undefined> {
  const work = await surveySound(scope).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    // The merge itself says what is wrong with the worktree.
    return scope.session.changes;
  });
  if (shown !== undefined && shown !== work?.tree)
    throw new UserError('Not merged: the work has changed since it was shown. Look at the diff, then merge again.');
  return work && { tree: work.tree, fork: work.fork };
}

async function surveySound(scope: Scope): Promise<Work> {
  await requireRepository(scope);
  if (hasWorktree(scope.session)) await verifyWorktree(scope);
  await returnToBranch(scope);
  const work = await surveyWork(scope);
  if (work.tree !== scope.session.changes?.tree) await recordWork(scope, work);
  scope.app.live.of(scope.id).askedFor = { disk: work.disk, at: Date.now() };
  return work;
}

/** A merge that begins at once need not read a clean worktree twice. What is written later is saved at the clean-up. */
export function diskAsAsked({ app, id }: Scope, { waited }: { waited: boolean }): Disk | undefined {
  const { disk, at = 0 } = app.live.read(id).askedFor ?? {};
  app.live.of(id).askedFor = undefined;
  return !waited && Date.now() - at < AT_ONCE_MS && disk?.tree === disk?.headTree ? disk : undefined;
}

/** What might be the work itself sends the first merge back. */
export function requireNothingMissing(scope: Scope, work: Work): void {
  requireUnblocked(work, 'Not merged');
  const { passed_over = [] } = scope.session;
  const fresh = work.held.filter(({ kind, path }) => WORTH_ASKING.includes(kind) && !passed_over.includes(path));
  if (fresh.length === 0) return;
  scope.update({ passed_over: [...passed_over, ...fresh.map(({ path }) => path)] });
  throw new UserError(
    `Not merged, since this is held and would not land:\n${listHeld(fresh)}\nTake it in with \`:Agentty admit\`, or merge again without it: it is then saved.`,
  );
}

/** `when` goes on from "these files changed". */
export async function requireAsked(scope: Scope, asked: Asked, work: Work, when: string): Promise<void> {
  const paths = await noteUnseen(scope, asked, work);
  if (paths.length === 0) return;
  throw new UserError(
    `Not merged: these files changed ${when}. \`:Agentty diff unseen\` shows how; merge again to land them.\n${listed(paths)}`,
  );
}

/** Resolves to the paths in which `work` is not what was asked for, and keeps those changes a key away. */
export async function noteUnseen(scope: Scope, asked: Asked, work: Work): Promise<string[]> {
  const { repository } = scope;
  if (await isSameChange(repository, asked, work)) return [];
  const strayed = await strayedFrom(repository, await replay(repository, asked, work.fork), work.tree);
  // Found since to be a command's output, and so taken out.
  const output = new Set(work.held.flatMap(({ kind, path }) => (kind === 'output' ? path : [])));
  const paths = strayed.filter((path) => !covering(output, path));
  if (paths.length === 0) return paths;
  const commit = await looseCommit(repository, asked.tree, asked.fork);
  await setRef(repository, `${sessionRefs(scope.id)}/asked`, commit);
  scope.update({ came_back: { paths, commit, fork: asked.fork } });
  return paths;
}
