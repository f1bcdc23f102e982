import { setTimeout as sleep } from 'node:timers/promises';
import { StorageError } from '../../domain/errors.ts';
import type { Scope } from './scope.ts';

const RETRY_MS = 1000;

/** Runs `change` in a transaction. While the disk is full it holds on to the result and tries again. */
export async function untilStored(scope: Scope, giveUp: AbortSignal, change: () => void): Promise<void> {
  for (let tries = 0; ; tries += 1) {
    try {
      return scope.app.store.transaction(change);
    } catch (error) {
      if (!(error instanceof StorageError) || giveUp.aborted) throw error;
      if (tries === 0) scope.app.events.message({ level: 'error', text: error.message, session: scope.id });
      scope.progress('Waiting until the database can be written');
      await sleep(RETRY_MS);
    }
  }
}
