import { UserError } from '../../domain/errors.ts';
import type { Checkpoint, Payloads } from '../../domain/records.ts';
import { oneLine } from '../../domain/text.ts';
import { captureUnder, readDisk, restore } from '../../git/snapshots.ts';
import { ignoredIn, presentIn } from '../../git/trees.ts';
import { recordWork } from '../worktree/measure.ts';
import { checkpointOf, howToRecover, requireTurn, saveSnapshot } from '../worktree/checkpoints.ts';
import { returnToBranch } from '../commits/commit.ts';
import { vetWork } from '../commits/vetting.ts';
import { TITLE_LENGTH } from '../prompting/user-prompts.ts';
import { pushInBackground } from '../publishing/push.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { refreshSetup, syncSubmodules } from '../worktree/set-up.ts';

function requireCheckpoint(scope: Scope, number: number): Checkpoint {
  const { checkpoint } = requireTurn(scope, number);
  if (!checkpoint) throw new UserError(`Turn ${number} left no checkpoint. Choose another.`);
  return checkpoint;
}

export function requestRewind(scope: Scope, turn: number): void {
  requireAllowed(scope, 'rewind');
  requireCheckpoint(scope, turn);
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'rewind', { turn });
}

export async function runRewind(stoppable: Scope, { turn }: Payloads['rewind']): Promise<void> {
  await prepareWorkspace(stoppable);
  await returnToBranch(stoppable);
  const scope = stoppable.unstoppable();
  const { store, agents } = scope.app;
  const target = requireCheckpoint(scope, turn);
  scope.progress(`Rewinding to turn ${turn}`);
  const now = await captureUnder(scope.worktree, await readDisk(scope.worktree), target.commit);
  if (now.missed) throw new UserError(`Not rewound, since some files could not be saved first:\n${now.missed}`);
  const snapshot = await saveSnapshot(scope, 'rewound', checkpointOf(scope, now));
  const ignored = await ignoredIn(scope.worktree);
  await restore(scope.worktree, target);
  await noteExposed(scope, ignored, target.commit);
  await agents.release(scope.id);
  store.transaction(() => {
    const next = store.turns.list(scope.id).find(({ number }) => number > turn);
    if (next) store.transcripts.undoFrom(scope.id, next.first_entry, snapshot.id);
    store.turns.removeAfter(scope.id, turn);
    const { base_commit, own_commit, message, summary, admitted, forced, vetted } = target;
    const { title, named, transcript_epoch } = scope.session;
    // No backend can forget a turn, so the next one starts a conversation from what the transcript still holds.
    scope.update({
      ...{
        base_commit,
        own_commit,
        message,
        summary,
        admitted,
        forced,
        vetted,
        vetted_tree: undefined,
        came_back: undefined,
        followed: undefined,
      },
      ...{ conversation: undefined, review: undefined, merge_message: undefined, questions: [] },
      ...{ context: undefined, todos: undefined, plan: undefined },
      title: message && !named ? oneLine(message, TITLE_LENGTH) : title,
      transcript_epoch: transcript_epoch + 1,
    });
    scope.say(
      'notice',
      `Rewound to the end of turn ${turn}. What came later is saved at ${snapshot.ref}. ${howToRecover(scope)}`,
    );
  });
  await syncSubmodules(scope);
  scope.filesChanged();
  await recordWork(scope, await vetWork(scope));
  await refreshSetup(scope);
  pushInBackground(scope);
}

/** A rewind leaves ignored files where they are, and may take away the rule that ignored them. */
async function noteExposed(scope: Scope, before: string[], commit: string): Promise<void> {
  if (before.length === 0) return;
  const [still, own] = await Promise.all([ignoredIn(scope.worktree), presentIn(scope.worktree, commit, before)]);
  const exposed = before.filter((path) => !own.has(path) && !still.includes(path));
  scope.update({ exposed: [...new Set([...(scope.session.exposed ?? []), ...exposed])] });
}
