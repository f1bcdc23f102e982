/** A failure whose message is written for the user: what failed, why, and what to do. */
export class UserError extends Error {}

/** The database could not be read or written. It may work again once the cause is mended. */
export class StorageError extends UserError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** The user stopped the work. Not a failure. */
export class Stopped extends Error {
  constructor() {
    super('Stopped.');
  }
}

export function throwIfStopped(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new Stopped();
}
