import type { Logger } from 'pino';
import { Stopped } from '../../domain/errors.ts';

interface Task {
  owner: string;
  controller: AbortController;
  over: Promise<void>;
  holdsHost: boolean;
}

/** Work outside the sessions' queues. It is tracked so that it can be stopped, and ends with the host. */
export class Background {
  readonly #tasks = new Set<Task>();
  #closed = false;

  constructor(
    private readonly log: Logger,
    private readonly onSettled: (heldHost: boolean) => void,
  ) {}

  /** Whether something runs that the user would miss if the host left. */
  get busy(): boolean {
    return [...this.#tasks].some(({ holdsHost }) => holdsHost);
  }

  has(owner: string): boolean {
    return [...this.#tasks].some((task) => task.owner === owner);
  }

  /** A failure is logged, so the result may be ignored. */
  run<Result>(
    owner: string,
    body: (signal: AbortSignal) => Promise<Result>,
    { holdsHost = false } = {},
  ): Promise<Result> {
    const controller = new AbortController();
    const result = this.#closed ? Promise.reject(new Stopped()) : body(controller.signal);
    const over = result
      .catch(
        (error: unknown) => error instanceof Stopped || this.log.warn({ err: error, owner }, 'background task failed'),
      )
      .then(() => {
        this.#tasks.delete(task);
        this.onSettled(holdsHost);
      });
    const task = { owner, controller, over, holdsHost };
    this.#tasks.add(task);
    return result;
  }

  /** Stops the tasks whose owner starts with `prefix`. */
  async stop(prefix: string): Promise<void> {
    const tasks = [...this.#tasks].filter(({ owner }) => owner.startsWith(prefix));
    for (const { controller } of tasks) controller.abort();
    await Promise.all(tasks.map(({ over }) => over));
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.stop('');
  }
}
