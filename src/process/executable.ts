import { accessSync, constants, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Environment } from '../domain/caller.ts';

/** Relative PATH entries are passed over: they would let a repository's own files stand in for the program. */
export function findExecutable(command: string, env: Environment): string | undefined {
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const path = command.startsWith('~/') ? join(env.HOME || homedir(), command.slice(2)) : command;
  const candidates = isAbsolute(path) ? [path] : folders.map((folder) => join(folder, command));
  return candidates.find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
