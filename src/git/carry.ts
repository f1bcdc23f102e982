// Copies uncommitted changes from one checkout to another, by way of a commit that no branch holds.
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { Git } from './git.ts';
import { gitPaths } from './repository.ts';
import { IDENTITY } from './snapshots.ts';

/** A child of HEAD with these paths as they are on disk. Touches neither the checkout's files nor its index. */
export async function packChanges(checkout: Git, paths: string[]): Promise<string> {
  const [index = ''] = await gitPaths(checkout, `index-agentty-${randomUUID()}`);
  const env = { GIT_INDEX_FILE: index };
  try {
    const head = await checkout.run(['rev-parse', 'HEAD']);
    await checkout.run(['read-tree', head], { env });
    const input = paths.map((path) => `${path}\0`).join('');
    await checkout.run(['update-index', '--add', '--remove', '--replace', '-z', '--stdin'], { env, input });
    const tree = await checkout.run(['write-tree'], { env });
    const args = ['commit-tree', '--no-gpg-sign', '-p', head, '-m', 'Uncommitted changes', tree];
    return await checkout.run(args, { env: IDENTITY });
  } finally {
    await rm(index, { force: true });
  }
}

/** Leaves the changes uncommitted in a new worktree. If they do not apply, leaves it as it was and throws. */
export async function unpackChanges(worktree: Git, commit: string): Promise<void> {
  try {
    await worktree.run(['-c', 'rerere.enabled=false', 'cherry-pick', '--no-commit', commit]);
  } catch (error) {
    await worktree.run(['reset', '--quiet', '--merge']);
    throw error;
  }
  await worktree.run(['reset', '--quiet', '--mixed']);
}
