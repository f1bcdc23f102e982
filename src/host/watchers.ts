import type { Caller } from '../domain/caller.ts';
import type { App } from '../workflows/engine/app.ts';
import { POLL_MS } from '../workflows/engine/backoff.ts';
import { listModels } from '../workflows/projects/models.ts';
import { pollProject, pollRequests } from '../workflows/poll.ts';
import type { Connection } from './connection.ts';

/** Polls each project for as long as some editor has it open, and its requests for as long as the host runs. */
export class Watchers {
  readonly #polled = new Set<number>();
  /** Each project is polled with the environment of the editor that had it open last. */
  readonly #lastWatchers = new Map<number, Caller>();

  constructor(
    private readonly app: App,
    private readonly connections: Set<Connection>,
    private readonly starter: Caller,
  ) {}

  /** The first poll comes after `delayMs`, so that what the user is waiting for goes first. */
  watch(connection: Connection, projectId: number, delayMs: number): void {
    connection.watched.add(projectId);
    if (this.#polled.has(projectId)) return;
    this.#polled.add(projectId);
    setTimeout(() => void this.#poll(projectId, 0), delayMs).unref();
  }

  /** Those of the projects that no editor has open. */
  async keepFollowingRequests(): Promise<void> {
    await pollRequests(this.app, (projectId) => (this.#polled.has(projectId) ? undefined : this.#callerFor(projectId)));
    setTimeout(() => void this.keepFollowingRequests(), POLL_MS).unref();
  }

  followRequestsNow(): void {
    void pollRequests(this.app, (projectId) => this.#callerFor(projectId));
  }

  #callerFor(projectId: number): Caller {
    return this.#lastWatchers.get(projectId) ?? this.app.live.client ?? this.starter;
  }

  #watcherOf(projectId: number): Caller | undefined {
    return [...this.connections].findLast(({ watched }) => watched.has(projectId))?.caller;
  }

  async #poll(projectId: number, round: number): Promise<void> {
    const caller = this.#watcherOf(projectId);
    if (!caller) return void this.#polled.delete(projectId);
    this.#lastWatchers.set(projectId, caller);
    await pollProject(this.app, projectId, caller, { forced: false });
    // Asking the CLIs for their models costs seconds of CPU, so it waits until the user has settled in.
    if (round === 1) listModels(this.app, caller);
    setTimeout(() => void this.#poll(projectId, round + 1), POLL_MS).unref();
  }
}
