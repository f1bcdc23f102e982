import Database from 'better-sqlite3';
import { codeOf } from '../domain/errors.ts';

/**
 * Takes an exclusive lock on `path`, or returns nothing if another process has it.
 * Node has no flock; SQLite's lock is the kernel's, so it ends with the process however that ends.
 */
export function tryLock(path: string): { release(): void } | undefined {
  const database = new Database(path, { timeout: 0 });
  try {
    database.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return { release: () => void database.close() };
  } catch (error) {
    database.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
