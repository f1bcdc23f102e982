// Reads the files in which people set their CLIs up. One that cannot be read counts as absent: the CLI reports that.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { parse as parseToml } from 'smol-toml';
import stripJsonComments from 'strip-json-comments';

const MAX_BYTES = 1024 * 1024;

export function readText(path: string): string | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= MAX_BYTES ? readFileSync(path, 'utf8').replace(/^\uFEFF/, '') : undefined;
  } catch {
    return undefined;
  }
}

/** JSON that may have comments. */
export function parseSettings(text: string | undefined): unknown {
  try {
    return JSON.parse(stripJsonComments(text ?? '', { trailingCommas: true }));
  } catch {
    return undefined;
  }
}

/** By the name's ending, TOML or JSON. */
export function readSettings(path: string): unknown {
  if (!path.endsWith('.toml')) return parseSettings(readText(path));
  try {
    return parseToml(readText(path) ?? '');
  } catch {
    return undefined;
  }
}

/** Paths from `folder`, in order. */
export function namesIn(folder: string, { recursive = false } = {}): string[] {
  try {
    return readdirSync(folder, { recursive, encoding: 'utf8' }).toSorted();
  } catch {
    return [];
  }
}
