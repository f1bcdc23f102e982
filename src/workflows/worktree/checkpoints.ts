import { UserError } from '../../domain/errors.ts';
import type { Checkpoint, Snapshot, Turn } from '../../domain/records.ts';
import { plural } from '../../domain/text.ts';
import { setRef } from '../../git/revisions.ts';
import { capture, readDisk, withCommit, type Disk } from '../../git/snapshots.ts';
import { isSound } from '../../git/worktrees.ts';
import { sessionRefs } from '../engine/app.ts';
import { measureChanges } from './measure.ts';
import type { Scope } from '../engine/scope.ts';

export function checkpointOf({ session }: Scope, { head, commit }: Pick<Checkpoint, 'head' | 'commit'>): Checkpoint {
  const { base_commit, own_commit, message, summary, conversation, admitted, forced, vetted } = session;
  return { head, commit, base_commit, own_commit, message, summary, conversation, admitted, forced, vetted };
}

export function requireTurn(scope: Scope, number: number): Turn {
  const turns = scope.app.store.turns.list(scope.id);
  const turn = turns.find((each) => each.number === number);
  if (!turn) throw new UserError(`There is no turn ${number}: the session has ${plural(turns.length, 'turn')}.`);
  return turn;
}

/** Records what the turn starts from, so that its diff holds only its own work. */
export async function checkpointStart(scope: Scope, turn: Turn, { untouched }: { untouched: boolean }): Promise<void> {
  let commit = untouched ? scope.session.base_commit : undefined;
  if (!commit) {
    commit = (await capture(scope.worktree)).commit;
    const isHeld = scope.app.store.turns.list(scope.id).some(({ checkpoint }) => checkpoint?.commit === commit);
    if (!isHeld) await setRef(scope.repository, `${sessionRefs(scope.id)}/start/${turn.id}`, commit);
  }
  scope.app.store.turns.setStart(turn.id, commit);
}

/** Never rejects, so that it cannot hide how the turn itself ended. */
export async function checkpointEnd(scope: Scope, turn: Turn, measured?: Disk): Promise<void> {
  try {
    if (!measured && !(await isSound(scope.repository, scope.place))) return;
    const captured = await withCommit(scope.worktree, measured ?? (await readDisk(scope.worktree)));
    await setRef(scope.repository, `${sessionRefs(scope.id)}/turn/${turn.id}`, captured.commit);
    scope.app.store.turns.setCheckpoint(turn.id, checkpointOf(scope, captured));
    if (!measured) await measureChanges(scope, captured);
  } catch (error) {
    scope.app.log.warn({ err: error, session: scope.id }, 'could not finish a checkpoint');
  }
}

export async function saveRef(scope: Scope, commit: string): Promise<string> {
  const ref = `${sessionRefs(scope.id)}/saved/${Date.now()}`;
  await setRef(scope.repository, ref, commit);
  return ref;
}

/** Saves work that is about to be discarded, and lists it for recovery. */
export async function saveSnapshot(scope: Scope, reason: string, checkpoint: Checkpoint): Promise<Snapshot> {
  const { snapshots, transcripts } = scope.app.store;
  const ref = await saveRef(scope, checkpoint.commit);
  return snapshots.add({ session_id: scope.id, reason, ref, checkpoint, last_entry: transcripts.lastId(scope.id) });
}

export function howToRecover(scope: Scope): string {
  return `\`:Agentty recover ${scope.id}\` brings it back for ${plural(scope.settings.retention_days, 'day')}.`;
}
