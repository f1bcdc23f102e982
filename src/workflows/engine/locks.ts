import { Stopped, throwIfStopped } from '../../domain/errors.ts';

interface Line {
  holders: number;
  waiting: { limit(): number; admit(): void }[];
}

export interface LockOptions {
  signal?: AbortSignal;
  /** How many may hold the lock at once. Asked again whenever somebody could go in. */
  limit?(): number;
  onWait?(): void;
}

/** Named locks, granted first in, first out. */
export class Locks {
  readonly #lines = new Map<string, Line>();

  async hold<Result>(name: string, body: () => Promise<Result>, options: LockOptions = {}): Promise<Result> {
    const { signal, limit = () => 1, onWait } = options;
    throwIfStopped(signal);
    const line = this.#lines.get(name) ?? { holders: 0, waiting: [] };
    this.#lines.set(name, line);
    await new Promise<void>((resolve, reject) => {
      const leave = (): void => {
        line.waiting = line.waiting.filter((each) => each !== waiter);
        reject(new Stopped());
      };
      const admit = (): void => {
        signal?.removeEventListener('abort', leave);
        resolve();
      };
      const waiter = { limit, admit };
      signal?.addEventListener('abort', leave);
      line.waiting.push(waiter);
      this.reconsider(name);
      if (line.waiting.includes(waiter)) onWait?.();
    });
    try {
      return await body();
    } finally {
      line.holders -= 1;
      this.reconsider(name);
    }
  }

  isHeld(name: string): boolean {
    return this.#lines.has(name);
  }

  /** Lets in whoever now fits, as after a limit was raised. */
  reconsider(name: string): void {
    const line = this.#lines.get(name);
    if (!line) return;
    while (line.waiting[0] && line.holders < line.waiting[0].limit()) {
      line.holders += 1;
      line.waiting.shift()?.admit();
    }
    if (line.holders === 0 && line.waiting.length === 0) this.#lines.delete(name);
  }
}

/** Guards the repository's list of worktrees and the moving of its branches. */
export const repositoryLock = (projectId: number): string => `repository ${projectId}`;
/** A revert changes a session's files without being one of its operations. */
export const revertLock = (sessionId: string): string => `revert ${sessionId}`;
export const mergeQueue = (projectId: number): string => `merge ${projectId}`;
export const commitHooks = (projectId: number): string => `hooks ${projectId}`;
export const turnSlots = (projectId: number): string => `turns ${projectId}`;
