// Where Claude keeps the user's things.
import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type * as z from 'zod';
import type { Environment } from '../../../domain/caller.ts';

const MAX_BYTES = 64 * 1024 * 1024;
export const LOCAL_SETTINGS = '.claude/settings.local.json';
export const SETTINGS_FILES = ['.claude/settings.json', LOCAL_SETTINGS];

export function configFolder(env: Environment): string {
  return env.CLAUDE_CONFIG_DIR || join(env.HOME || homedir(), '.claude');
}

export function stateFile(env: Environment): string {
  return join(env.CLAUDE_CONFIG_DIR || env.HOME || homedir(), '.claude.json');
}

/** Nothing if the file is missing or is not JSON, in which case Claude does not apply it either. */
export function readJson<Value>(path: string, schema: z.ZodType<Value>): Value | undefined {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_BYTES) return undefined;
    return schema.safeParse(JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, ''))).data;
  } catch {
    return undefined;
  }
}
