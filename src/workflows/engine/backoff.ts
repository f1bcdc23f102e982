// Chores that use the network wait twice as long after each failure.
import { messageOf, Stopped } from '../../domain/errors.ts';
import { RateLimited } from '../../forge/contract.ts';
import type { App } from './app.ts';

export const POLL_MS = (Number(process.env.AGENTTY_POLL_SECONDS) || 30) * 1000;
const LONGEST_WAIT_MS = 30 * 60_000;
/** However late a forge says to come back. */
const LONGEST_LIMIT_MS = 2 * 3600_000;

const waits = new Map<string, { failures: number; until: number }>();

export interface Patience {
  /** The user asked, so no wait is kept. */
  forced: boolean;
  onFirstFailure?(error: unknown): void;
}

/** Runs `body` under the lock `key`. Resolves to nothing if it fails, or is still waiting after a failure. */
export function patiently<Result>(
  app: App,
  key: string,
  body: () => Promise<Result>,
  { forced, onFirstFailure }: Patience,
): Promise<Result | undefined> {
  return app.locks.hold(key, async () => {
    const { failures = 0, until = 0 } = waits.get(key) ?? {};
    if (!forced && Date.now() < until) return undefined;
    try {
      const result = await body();
      waits.delete(key);
      return result;
    } catch (error) {
      if (error instanceof Stopped) throw error;
      const told = Math.min(((error instanceof RateLimited && error.until) || 0) - Date.now(), LONGEST_LIMIT_MS);
      const wait = Math.max(told, Math.min(POLL_MS * 2 ** (failures + 1), LONGEST_WAIT_MS));
      waits.set(key, { failures: failures + 1, until: Date.now() + wait });
      app.log.warn({ chore: key, reason: messageOf(error) }, 'poll failed');
      if (failures === 0) onFirstFailure?.(error);
      return undefined;
    }
  });
}
