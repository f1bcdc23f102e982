import { readdir } from 'node:fs/promises';
import { join } from 'node:path';

const BOUNDS = { depth: 4, folders: 5000, ms: 2000 };
const PASSED_OVER = /^(\..*|node_modules|vendor|target|Library|Applications|snap)$/;

/** Repositories under `home`, nearest first. Links and hidden folders are not followed. */
export async function discoverRepositories(home: string): Promise<string[]> {
  const deadline = Date.now() + BOUNDS.ms;
  const found: string[] = [];
  const queue = [{ folder: home, depth: 0 }];
  for (const [index, { folder, depth }] of queue.entries()) {
    if (index >= BOUNDS.folders || Date.now() > deadline) break;
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
    const isRepository = entries.some((entry) => entry.name === '.git' && entry.isDirectory());
    if (isRepository) found.push(folder);
    // A home folder is often a repository of dotfiles, with the real projects inside.
    if ((isRepository && depth > 0) || depth === BOUNDS.depth) continue;
    for (const entry of entries) {
      if (entry.isDirectory() && !PASSED_OVER.test(entry.name))
        queue.push({ folder: join(folder, entry.name), depth: depth + 1 });
    }
  }
  return found;
}
