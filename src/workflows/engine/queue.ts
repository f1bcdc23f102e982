import { CLOSING, mayRun, refusal, STATUS_DURING } from '../../domain/actions.ts';
import type { Caller } from '../../domain/caller.ts';
import { Stopped, UserError } from '../../domain/errors.ts';
import type { Operation, OperationKind, Payloads, Prompt } from '../../domain/records.ts';
import { canTransition, isClosed, type Status } from '../../domain/status.ts';
import { oneLine } from '../../domain/text.ts';
import type { Acting, App, Queue } from './app.ts';
import { describeFailure } from './failure.ts';
import { Scope } from './scope.ts';
import { untilStored } from './until-stored.ts';

export type Handlers = { [Kind in OperationKind]: (scope: Scope, payload: Payloads[Kind]) => Promise<void> };

/** How an operation ended. A stop counts as `canceled`. */
export interface Ended {
  kind: OperationKind;
  status: 'done' | 'failed' | 'canceled';
}

/** A review gives way to whatever is asked for next. */
const AT_REST: Status[] = ['New', 'Review', 'AgentReview', 'Question'];

interface Running {
  kind: OperationKind;
  controller: AbortController;
  over: Promise<void>;
}

export class OperationQueue implements Queue {
  readonly #running = new Map<string, Running>();
  /** Each queued operation runs with the environment of whoever asked for it. */
  readonly #callers = new Map<number, Caller>();
  readonly #closing = new AbortController();

  constructor(
    private readonly app: () => App,
    private readonly handlers: Handlers,
    private readonly onEnded: (scope: Scope, ended: Ended) => void,
    private readonly onSettled: () => void,
  ) {}

  get busy(): boolean {
    return this.#running.size > 0;
  }

  add<Kind extends OperationKind>(on: Acting, kind: Kind, payload: Payloads[Kind], alongside?: () => void): void {
    const scope = new Scope(this.app(), on.id, on.caller);
    if (this.#closing.signal.aborted) throw new UserError('The host is stopping. Try again in a moment.');
    if (!mayRun(kind, scope.session.status)) throw new UserError(refusal(kind, scope.session));
    const { store } = scope.app;
    const id = store.transaction(() => {
      alongside?.();
      const added = store.operations.add(scope.id, kind, payload, 'queued');
      const [from, to] = [scope.session.status, STATUS_DURING[kind]];
      if (to && AT_REST.includes(from)) moveTo(scope, to);
      return added;
    });
    this.#callers.set(id, scope.caller);
    scope.app.events.session(scope.id);
    this.#startNext(scope.id);
  }

  withdraw({ id }: Acting, operation: Operation): void {
    this.app().store.operations.finish(operation.id, 'canceled');
    this.#callers.delete(operation.id);
    this.app().events.session(id);
  }

  adopt({ id, caller }: Acting): void {
    if (this.#running.has(id)) return;
    for (const operation of this.app().store.operations.unfinished(id))
      if (!this.#callers.has(operation.id)) this.#callers.set(operation.id, caller);
    this.#startNext(id);
  }

  stop(on: Acting, only?: OperationKind): void {
    const scope = new Scope(this.app(), on.id, on.caller);
    const { store } = scope.app;
    const stoppable = (kind: OperationKind): boolean => (only ? kind === only : !CLOSING.includes(kind));
    const running = this.#running.get(scope.id);
    // First, so that a stop works even when the database does not.
    if (running && stoppable(running.kind)) running.controller.abort();
    store.transaction(() => {
      for (const operation of store.operations.unfinished(scope.id).filter(({ kind }) => stoppable(kind))) {
        if (operation.status === 'staged') continue;
        store.operations.requestCancel(operation.id);
        if (operation.status === 'running') continue;
        keepUnsent(scope, operation);
        this.withdraw(scope, operation);
      }
    });
  }

  async finishClosing(sessionId: string): Promise<void> {
    const isClosing = (): boolean =>
      this.app()
        .store.operations.unfinished(sessionId)
        .some(({ kind }) => CLOSING.includes(kind));
    while (this.#running.has(sessionId) && isClosing()) await this.#running.get(sessionId)?.over;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const running = [...this.#running.values()];
    for (const { controller } of running) controller.abort();
    await Promise.all(running.map(({ over }) => over));
  }

  #startNext(sessionId: string): void {
    if (this.#running.has(sessionId) || this.#closing.signal.aborted) return;
    const app = this.app();
    const operations = app.store.operations.unfinished(sessionId);
    const paused = app.store.sessions.find(sessionId)?.paused && operations.find(({ status }) => status === 'running');
    const operation = paused || nextOf(operations);
    const caller = operation && this.#callers.get(operation.id);
    if (!operation || !caller) return;
    this.#callers.delete(operation.id);
    const running = { kind: operation.kind, controller: new AbortController(), over: Promise.resolve() };
    this.#running.set(sessionId, running);
    running.over = this.#run(new Scope(app, sessionId, caller, running.controller.signal, operation.id), operation)
      .catch((error: unknown) => {
        app.log.error({ err: error, operation: operation.id }, 'could not finish an operation');
        return 'failed' as const;
      })
      .then((status) => {
        this.#running.delete(sessionId);
        this.#startNext(sessionId);
        if (!this.#closing.signal.aborted)
          this.onEnded(new Scope(app, sessionId, caller), { kind: operation.kind, status });
        this.onSettled();
      });
  }

  async #run(scope: Scope, { id, kind, payload }: Operation): Promise<Ended['status']> {
    const { store, log } = scope.app;
    let failure: unknown;
    try {
      if (!mayRun(kind, scope.session.status)) throw new Stopped();
      log.info({ session: scope.id, operation: id, kind }, 'operation started');
      // A turn becomes `running` in the transaction that puts its prompt in the transcript.
      if (kind !== 'turn') store.operations.start(id);
      await (this.handlers[kind] as (scope: Scope, payload: unknown) => Promise<void>)(scope, payload);
    } catch (error) {
      failure = error;
    }
    if (this.#closing.signal.aborted && isPaused(scope)) return 'canceled';
    await untilStored(scope, this.#closing.signal, () => conclude(scope, id, failure));
    scope.progress(undefined);
    if (isClosed(scope.session.status)) scope.app.live.forget(scope.id);
    return statusAfter(failure);
  }
}

/** Whether its turn waits for a usage limit, and nobody has stopped it. The next host takes such a turn up. */
export function isPaused({ app, id, session }: Scope): boolean {
  const operations = session.paused ? app.store.operations.unfinished(id) : [];
  return operations.some(({ status, cancel_requested }) => status === 'running' && !cancel_requested);
}

function statusAfter(failure: unknown): Ended['status'] {
  if (failure === undefined) return 'done';
  return failure instanceof Stopped ? 'canceled' : 'failed';
}

/** A steer that missed its turn goes ahead of the other waiting prompts. */
function nextOf(operations: Operation[]): Operation | undefined {
  const queued = operations.filter(({ status }) => status === 'queued');
  const steer = queued.find(({ payload }) => 'steer' in payload);
  return queued[0]?.kind === 'turn' && steer ? steer : queued[0];
}

function conclude(scope: Scope, operationId: number, failure: unknown): void {
  const { store, log } = scope.app;
  const unstarted = store.operations
    .unfinished(scope.id)
    .find(({ id, status }) => id === operationId && status === 'queued');
  if (unstarted) keepUnsent(scope, unstarted);
  if (failure === undefined) {
    store.operations.finish(operationId, 'done');
  } else if (failure instanceof Stopped) {
    store.operations.finish(operationId, 'canceled');
    if (!isClosed(scope.session.status)) scope.say('notice', failure.message);
  } else {
    const text = describeFailure(failure);
    if (!(failure instanceof UserError)) log.error({ err: failure, operation: operationId }, 'operation failed');
    store.operations.finish(operationId, 'failed', oneLine(text, 500));
    scope.say('error', text);
    scope.notify('error', oneLine(text, 160), 'failed');
  }
  settleStatus(scope);
}

/** A prompt that will not run goes to the transcript, and from there back to a composer. */
export function keepUnsent(scope: Scope, { kind, payload }: Operation): void {
  if (kind !== 'turn') return;
  const { prompt, images } = payload as Prompt;
  const entry = scope.say('prompt', prompt, { state: 'unsent' });
  scope.update({ returned: [...(scope.session.returned ?? []), { entry, images }] });
}

/** Gives a session the status of its next operation, or puts it to rest. */
export function settleStatus(scope: Scope): void {
  const { status, questions, paused } = scope.session;
  scope.app.events.session(scope.id);
  if (paused && !isPaused(scope)) scope.update({ paused: undefined });
  if (isClosed(status) || status === 'New') return;
  const waiting = scope.app.store.operations.unfinished(scope.id).map(({ kind }) => STATUS_DURING[kind]);
  moveTo(scope, waiting.find(Boolean) ?? (questions.length > 0 ? 'Question' : 'Review'));
}

/** Between two operations a session passes through Review. */
function moveTo(scope: Scope, status: Status): void {
  if (!canTransition(scope.session.status, status)) scope.update({ status: 'Review' });
  scope.update({ status });
}
