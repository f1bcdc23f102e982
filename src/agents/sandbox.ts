import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { Launch } from './channel.ts';

const HOME_CACHES = [
  '.cache',
  '.npm',
  '.yarn/berry',
  '.bun/install/cache',
  '.local/share/pnpm/store',
  '.cargo/registry',
  '.cargo/git',
  'go/pkg',
  '.m2/repository',
  '.gradle/caches',
  'Library/Caches',
  'Library/pnpm/store',
];
const CACHE_VARIABLES = ['XDG_CACHE_HOME', 'npm_config_cache', 'NPM_CONFIG_CACHE', 'GOMODCACHE'];

export function sandboxWanted({ env }: Launch): boolean {
  return env.AGENTTY_SANDBOX !== 'off';
}

export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder}/`);
}

/** As one word of a shell's. */
export function quoted(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Package managers fail where they cannot write to their caches. */
export function writableCaches({ env, protectedPaths }: Launch): string[] {
  const home = env.HOME ? HOME_CACHES.map((path) => `${env.HOME}/${path}`) : [];
  return [...home, ...CACHE_VARIABLES.flatMap((name) => env[name] ?? [])].filter(
    (cache) => isAbsolute(cache) && existsSync(cache) && !protectedPaths.some((path) => isWithin(path, cache)),
  );
}
