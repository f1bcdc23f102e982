import { appendFileSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pino, type Logger } from 'pino';

const MAX_BYTES = 2 * 1024 * 1024;

export const logPath = (root: string): string => join(root, 'logs', 'host.log');

/** Keeps two files of bounded size. pino's rotating transports need a worker thread, which a bundle cannot load. */
export function openLog(root: string): Logger {
  const path = logPath(root);
  mkdirSync(join(root, 'logs'), { recursive: true });
  let size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const write = (line: string): void => {
    try {
      if (size > MAX_BYTES) {
        size = 0;
        renameSync(path, `${path}.1`);
      }
      appendFileSync(path, line, { mode: 0o600 });
      size += line.length;
    } catch {
      // A full disk must not take the host down.
    }
  };
  return pino(
    {
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      // An error's other fields can hold a child's whole environment.
      serializers: { err: (error: unknown) => (error instanceof Error ? error.stack : String(error)) },
    },
    { write },
  );
}
