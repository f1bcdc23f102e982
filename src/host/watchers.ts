import type { Caller } from '../domain/caller.ts';
import type { App } from '../workflows/engine/app.ts';
import { listModels } from '../workflows/projects/models.ts';
import { POLL_MS, pollProject } from '../workflows/poll.ts';
import type { Connection } from './connection.ts';

/** Polls each project for as long as some editor has it open, with that editor's environment. */
export class Watchers {
  readonly #polled = new Set<number>();

  constructor(
    private readonly app: App,
    private readonly connections: Set<Connection>,
  ) {}

  /** The first poll comes after `delayMs`, so that what the user is waiting for goes first. */
  watch(connection: Connection, projectId: number, delayMs: number): void {
    connection.watched.add(projectId);
    if (this.#polled.has(projectId)) return;
    this.#polled.add(projectId);
    setTimeout(() => void this.#poll(projectId, 0), delayMs).unref();
  }

  #watcherOf(projectId: number): Caller | undefined {
    return [...this.connections].findLast(({ watched }) => watched.has(projectId))?.caller;
  }

  async #poll(projectId: number, round: number): Promise<void> {
    const caller = this.#watcherOf(projectId);
    if (!caller) return void this.#polled.delete(projectId);
    await pollProject(this.app, projectId, caller, { forced: false });
    // Asking the CLIs for their models costs seconds of CPU, so it waits until the user has settled in.
    if (round === 1) listModels(this.app, caller);
    setTimeout(() => void this.#poll(projectId, round + 1), POLL_MS).unref();
  }
}
