// A new session with the files and the memory that another had at the end of a turn.
import { forkOf } from '../../domain/session/conversation.ts';
import { UserError } from '../../domain/errors.ts';
import { lastingOrigin } from '../../domain/session/origin.ts';
import type { Turn } from '../../domain/records.ts';
import type { Git } from '../../git/git.ts';
import { sessionRefs } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { backendName, requireModel, runnableModel } from '../projects/models.ts';
import { checkPrompt, reply } from '../prompting/user-prompts.ts';
import { requireTurn } from '../worktree/checkpoints.ts';
import { locateOrRecallFork } from '../worktree/measure.ts';
import { requireRepository } from '../worktree/prepare.ts';
import { addSession, newId } from './create.ts';

export interface ForkRequest {
  /** The default is the last that has ended. */
  turn?: number;
  model?: string;
  prompt?: string;
}

export async function forkSession(original: Scope, request: ForkRequest): Promise<Scope> {
  const { app, caller, session } = original;
  const { store } = app;
  requireAllowed(original, 'fork');
  const turns = store.turns.list(original.id);
  const { number, checkpoint } = requireTurn(
    original,
    request.turn ?? turns.findLast((each) => each.checkpoint)?.number ?? 1,
  );
  if (!checkpoint) throw new UserError(`Turn ${number} has not ended, or left no checkpoint. Choose another.`);
  const model = request.model ? requireModel(app, caller, request.model) : session.model;
  if (request.prompt !== undefined) {
    checkPrompt(request.prompt);
    runnableModel(app, caller, model);
  }
  await requireRepository(original);
  const { head, commit, conversation, ...lineage } = checkpoint;
  const fork = lineage.base_commit ?? (await locateOrRecallFork(original, head)).fork;
  const { project_id, title, reasoning, permissions, mode_before_plan, base, checkout, folder, parent, generated } =
    session;
  const race = original.session.race ?? newId();

  const scope = store.transaction(() => {
    const added = addSession(app, caller, {
      ...{ project_id, title, reasoning, permissions, mode_before_plan, base, checkout, folder, parent, generated },
      ...lastingOrigin(session),
      ...lineage,
      ...{ model, race, status: 'Review', inherits: { fork, head, commit } },
      conversation: conversation?.backend === backendName(model) ? forkOf(conversation) : undefined,
    });
    store.transcripts.copyBefore(original.id, turns.find((each) => each.number > number)?.first_entry, added.id);
    for (const turn of turns.filter((each) => each.number <= number)) store.turns.copy(turn, added.id);
    added.say('notice', `Forked from session ${original.id} at the end of turn ${number}.`);
    original.update({ race });
    app.queue.add(added, 'prepare', {});
    return added;
  });
  if (request.prompt !== undefined) reply(scope, { prompt: request.prompt, images: [] });
  await holdCheckpoints(scope.repository, scope.id, store.turns.list(scope.id));
  return scope;
}

/** The original's refs go with its retention. */
async function holdCheckpoints(repository: Git, id: string, turns: Turn[]): Promise<void> {
  const updates = turns.flatMap((turn) =>
    Object.entries({ start: turn.start_commit, turn: turn.checkpoint?.commit }).map(([kind, commit]) =>
      commit ? `update ${sessionRefs(id)}/${kind}/${turn.id} ${commit}\n` : '',
    ),
  );
  await repository.run(['update-ref', '--stdin'], { input: updates.join('') });
}
