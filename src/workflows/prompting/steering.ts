// A steer is stored as a queued prompt, and leaves the queue only once the running turn has it. So none is ever lost.
import type { Operation, Prompt } from '../../domain/records.ts';
import type { Scope } from '../engine/scope.ts';
import { isWaitingPrompt } from '../engine/session-view.ts';
import { backendName } from '../projects/models.ts';
import { removeImages } from './images.ts';
import { reply } from './user-prompts.ts';

export function steer(scope: Scope, prompt: Prompt): void {
  const running = scope.session.status === 'InProgress';
  reply(scope, { ...prompt, steer: running || undefined });
  scope.app.live.read(scope.id).offerSteers?.();
}

/** Hands waiting steers to the turn that has just started, and those that come until the result is called. */
export function acceptSteers(scope: Scope, turn: number): () => void {
  const { app, id } = scope;
  const live = app.live.of(id);
  const offered = new Set<number>();
  const images: string[] = [];
  const waiting = (): Operation<'turn'>[] => app.store.operations.unfinished(id).filter(isWaitingPrompt);

  const take = ({ id: operation, payload }: Operation<'turn'>): void =>
    app.store.transaction(() => {
      const stillWaiting = waiting().find((each) => each.id === operation);
      if (!stillWaiting) return;
      app.queue.withdraw(scope, stillWaiting);
      scope.say('prompt', payload.prompt, { turn, steered: true });
      images.push(...payload.images);
    });

  const offer = async (operation: Operation<'turn'>): Promise<void> => {
    offered.add(operation.id);
    live.steering.add(operation.id);
    try {
      const result = await app.agents.steer(id, operation.payload, () => take(operation));
      if (result !== 'unsupported') return;
      const backend = backendName(scope.session.model);
      scope.sayOnce(
        `no steering ${id} ${backend}`,
        `${backend} cannot be steered during a turn, so the message runs next.`,
      );
    } catch (error) {
      app.log.warn({ err: error }, 'could not steer');
    } finally {
      live.steering.delete(operation.id);
      app.events.session(id);
    }
  };

  live.offerSteers = () => {
    for (const operation of waiting()) if (operation.payload.steer && !offered.has(operation.id)) void offer(operation);
  };
  live.offerSteers();
  return () => {
    live.offerSteers = undefined;
    live.steering.clear();
    removeImages(images);
  };
}
