// The merge queue. Each merge is a car, whose candidate is built on that of the car ahead; they land in order.
import { EventEmitter, once } from 'node:events';
import { Stopped } from '../../domain/errors.ts';
import type { QueuePlace } from '../../domain/session/landing.ts';
import { mergeQueue } from '../engine/locks.ts';
import type { Scope } from '../engine/scope.ts';

/** By project, the front first. */
const trains = new Map<number, Car[]>();
const changes = new EventEmitter().setMaxListeners(0);

/** Where the base will be if a car lands. */
export interface Offer {
  commit: string;
  title: string;
  /** Aborts once it is known that this commit will not land. */
  withdrawn: AbortSignal;
}

export class Car {
  state: QueuePlace['state'] = 'waiting';
  #offer: Offer | undefined;
  #withdrawal = new AbortController();

  constructor(
    readonly scope: Scope,
    /** Others were ahead when it joined. */
    readonly waited: boolean,
  ) {}

  /** The nearest that is bound for the same base. */
  get #ahead(): Car | undefined {
    const cars = trains.get(this.scope.projectId) ?? [];
    const { base } = this.scope.session;
    return cars.slice(0, cars.indexOf(this)).findLast(({ scope }) => scope.session.base === base);
  }

  /** Resolves to what to build on, or to nothing when that is the base itself. */
  async foundation(): Promise<Offer | undefined> {
    const offered = (): Offer | undefined => {
      const offer = this.#ahead && this.#ahead.#offer;
      return offer?.withdrawn.aborted ? undefined : offer;
    };
    await this.#until(() => !this.#ahead || offered() !== undefined);
    return offered();
  }

  /** Resolves to whether all ahead have gone, and to false as soon as `foundation` is withdrawn. */
  async reachesFront(foundation: Offer | undefined): Promise<boolean> {
    await this.#until(() => !this.#ahead || foundation?.withdrawn.aborted === true);
    return !foundation?.withdrawn.aborted;
  }

  offer(commit: string, foundation: Offer | undefined): void {
    this.#withdrawal = new AbortController();
    const withdrawn = AbortSignal.any([this.#withdrawal.signal, ...(foundation ? [foundation.withdrawn] : [])]);
    this.#offer = { commit, title: this.scope.session.title, withdrawn };
    announce(this.scope.projectId);
  }

  withdraw(): void {
    this.#withdrawal.abort();
    announce(this.scope.projectId);
  }

  /** The offer has come true, and can no longer be withdrawn. */
  landed(): void {
    this.#withdrawal = new AbortController();
  }

  enter(state: QueuePlace['state']): void {
    this.state = state;
    announce(this.scope.projectId);
  }

  async #until(condition: () => boolean): Promise<void> {
    const { projectId, signal } = this.scope;
    while (!condition()) await once(changes, String(projectId), { signal }).catch(() => Promise.reject(new Stopped()));
  }
}

/** Joins the back of the queue, and runs `body` once there is room for its check. */
export async function ride<Result>(scope: Scope, body: (car: Car) => Promise<Result>): Promise<Result> {
  const { app, projectId, signal } = scope;
  const car = new Car(scope, Boolean(trains.get(projectId)?.length));
  const limit = (): number =>
    scope.settings.check_command && !app.live.syncs.has(projectId) ? scope.settings.parallel_checks : 1;
  const onWait = (): void => scope.progress('Waiting in the merge queue');
  const leave = (): void => {
    trains.set(projectId, trains.get(projectId)?.filter((each) => each !== car) ?? []);
    show(scope, undefined);
    car.withdraw();
  };
  trains.set(projectId, [...(trains.get(projectId) ?? []), car]);
  announce(projectId);
  return app.locks.hold(mergeQueue(projectId), () => body(car), { signal, limit, onWait }).finally(leave);
}

function announce(projectId: number): void {
  trains.get(projectId)?.forEach(({ scope, state }, index) => show(scope, { place: index + 1, state }));
  changes.emit(String(projectId));
}

function show({ app, id }: Scope, place: QueuePlace | undefined): void {
  const { queue } = app.live.read(id);
  if (queue?.place === place?.place && queue?.state === place?.state) return;
  app.live.of(id).queue = place;
  app.events.session(id);
}
