import { UserError } from '../../domain/errors.ts';
import { isClosed } from '../../domain/status.ts';
import { changedFiles, totals } from '../../git/diffs.ts';
import { branchTip, distance, forkPoint } from '../../git/revisions.ts';
import { looseCommit, readDisk, type Disk } from '../../git/snapshots.ts';
import { Scope } from '../engine/scope.ts';
import { forecastConflicts } from './forecast.ts';
import { admit, type Verdict } from './gate/admit.ts';
import { noteAppWrites } from './gate/generated.ts';

export interface Footing {
  baseTip: string;
  /** Where the session's own work begins. */
  fork: string;
  /** The base is gone, and both are from memory. */
  recalled?: boolean;
}

/** The worktree at one moment, and what of it may be committed. */
export interface Work extends Footing, Verdict {
  disk: Disk;
}

/** What a caller has just learnt, and git need not be asked for again. */
export interface Known {
  disk?: Disk;
  footing?: Footing;
}

/** The newest commit of the session's branch that has passed the gate. Only this may be pushed or built on. */
export async function vettedHead({ repository, session }: Scope): Promise<string> {
  return session.speculation?.head ?? session.vetted ?? branchTip(repository, session.branch);
}

export function openParent({ app, caller, session, signal }: Scope): Scope | undefined {
  const parent = session.parent === undefined ? undefined : app.store.sessions.find(session.parent);
  return parent && !isClosed(parent.status) ? new Scope(app, parent.id, caller, signal) : undefined;
}

export function childrenOf({ app, caller, id, projectId }: Scope): Scope[] {
  return app.store.sessions
    .open(projectId)
    .flatMap((each) => (each.parent === id ? new Scope(app, each.id, caller) : []));
}

/** What the session stands on: its parent's work, or else its base. */
export async function baseTipOf(scope: Scope): Promise<string> {
  const parent = openParent(scope);
  if (!parent) return branchTip(scope.repository, scope.session.base);
  const { workspace, inherits, base_commit } = parent.session;
  return vettedHead(parent).catch((error: unknown) => {
    // Until its worktree is ready, it may have no branch.
    const start = workspace === 'ready' ? undefined : (inherits?.head ?? base_commit);
    if (!(error instanceof UserError) || !start) throw error;
    return start;
  });
}

/** The base's tip, and where the work at `head` begins. */
export async function locateFork(scope: Scope, head: string): Promise<Footing> {
  const baseTip = await baseTipOf(scope);
  const { changes, base_commit } = scope.session;
  const known = changes?.head === head && changes.base_tip === baseTip && changes.fork === base_commit;
  return { baseTip, fork: known ? changes.fork : await forkPoint(scope.repository, baseTip, head, base_commit) };
}

/** Work can be seen and committed while its base is gone. */
export function locateOrRecallFork(scope: Scope, head: string): Promise<Footing> {
  return locateFork(scope, head).catch((error: unknown) => {
    const fork = scope.session.changes?.fork ?? scope.session.base_commit;
    if (!(error instanceof UserError) || !fork) throw error;
    return { baseTip: fork, fork, recalled: true };
  });
}

export async function requireFooting(scope: Scope, work: Work): Promise<Footing> {
  return work.recalled ? locateFork(scope, work.disk.head) : work;
}

/** Reads the worktree through the gate, and leaves the branch alone. */
export async function surveyWork(scope: Scope, known?: Known): Promise<Work> {
  const disk = known?.disk ?? (await readDisk(scope.worktree));
  await noteAppWrites(scope, disk);
  const footing = known?.footing ?? (await locateOrRecallFork(scope, disk.head));
  return { disk, ...footing, ...(await admit(scope, footing.fork, disk)) };
}

/** A commit that holds what the gate admits. */
export async function commitOf({ repository }: Scope, { disk, tree }: Work): Promise<string> {
  return tree === disk.headTree ? disk.head : looseCommit(repository, tree, disk.head);
}

/** Takes a capture, or the session's last `changes` for when only the base has moved. */
export async function measureChanges(
  scope: Scope,
  { head, tree, on_disk = tree, unborn }: { head: string; tree: string; on_disk?: string; unborn?: string[] },
): Promise<void> {
  const footing = await locateOrRecallFork(scope, head);
  const { changes, held = [] } = scope.session;
  const verdict =
    !unborn && changes?.tree === tree && changes.fork === footing.fork
      ? { tree, held }
      : await admit(scope, footing.fork, { tree: on_disk, unborn });
  await recordWork(scope, { disk: { head, tree: on_disk }, ...footing, ...verdict });
}

/** Stores the size of the work and its distance from the base, and has conflicts forecast if it moved. */
export async function recordWork(
  scope: Scope,
  { disk, baseTip, fork, tree, held }: Footing & Pick<Work, 'tree' | 'held'> & { disk: Pick<Disk, 'head' | 'tree'> },
): Promise<void> {
  const { repository, session } = scope;
  const known = session.changes;
  const moved = known?.head !== disk.head || known.base_tip !== baseTip;
  const edited = known?.tree !== tree || known.fork !== fork;
  if (!moved && !edited && known.on_disk === disk.tree && JSON.stringify(held) === JSON.stringify(session.held)) return;
  const [{ added, removed }, { ahead, behind }] = await Promise.all([
    edited ? changedFiles(repository, fork, tree).then(totals) : known,
    moved ? distance(repository, disk.head, baseTip) : known,
  ]);
  const changes = { added, removed, ahead, behind, head: disk.head, tree, on_disk: disk.tree, fork, base_tip: baseTip };
  scope.update({ changes, held });
  if (moved) void forecastConflicts(scope.app, scope.projectId, scope.caller);
}
