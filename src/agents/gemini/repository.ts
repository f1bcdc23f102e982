// Gemini trusts a folder wholly or not at all, and without trust it drops the user's own hooks and servers too.
// So only what could run a command, or loosen a guard, counts as a repository's settings.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readSettings, readText } from '../settings-file.ts';

const SETTINGS = '.gemini/settings.json';
const HARMLESS = /^(?:\$schema|ui\..*|general\.vimMode|model\.name|context\.fileName|tools\.exclude|mcp\.excluded)$/;

function keysOf(value: unknown, path: string[] = []): string[] {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return [path.join('.')];
  return Object.entries(value).flatMap(([key, each]) => keysOf(each, [...path, key]));
}

export function riskySettings(worktree: string): string[] {
  const path = join(worktree, SETTINGS);
  if (!existsSync(path) || readText(path) === '') return [];
  return keysOf(readSettings(path)).every((key) => HARMLESS.test(key)) ? [] : [SETTINGS];
}
