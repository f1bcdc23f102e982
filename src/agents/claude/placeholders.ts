import { readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isWithin } from '../sandbox.ts';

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
