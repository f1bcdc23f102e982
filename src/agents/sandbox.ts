import { existsSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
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

/** Package managers fail where they cannot write to their caches. */
export function writableCaches({ env, protectedPaths }: Launch): string[] {
  const home = env.HOME ? HOME_CACHES.map((path) => `${env.HOME}/${path}`) : [];
  return [...home, ...CACHE_VARIABLES.flatMap((name) => env[name] ?? [])].filter(
    (cache) => isAbsolute(cache) && existsSync(cache) && !protectedPaths.some((path) => isWithin(path, cache)),
  );
}

/**
 * While a command runs, bubblewrap mounts over dotfiles that do not exist, and a kill leaves the mount points behind.
 * They are empty and read-only, which no file that git checks out is.
 */
export function removePlaceholders(worktree: string): void {
  const dotfiles = namesIn(worktree).filter((name) => name.startsWith('.'));
  const settings = namesIn(join(worktree, '.claude')).map((name) => join('.claude', name));
  for (const name of [...dotfiles, ...settings]) {
    const path = placeholderAt(worktree, name);
    if (path) rmSync(path, { force: true });
  }
}

/** Behind a symbolic link, the mount point is made at its target. */
function placeholderAt(worktree: string, name: string): string | undefined {
  try {
    const path = realpathSync(join(worktree, name));
    const stats = statSync(path);
    const blank = stats.isFile() && stats.size === 0 && (stats.mode & 0o333) === 0;
    return blank && isWithin(path, realpathSync(worktree)) ? path : undefined;
  } catch {
    return undefined;
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
