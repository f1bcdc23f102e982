// What the random tests hold the product to. It uses git alone, and none of the product's code.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';

/** Gives whole numbers below its argument. */
export function seeded(seed) {
  let state = seed * 2654435761;
  return (below) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
}

/** The tree that `base` has once a patch is applied to it. */
export function treeWithPatch(world, base, patch) {
  // Even with --cached, git writes out a file that both sides add, so it gets a work tree of its own.
  const cwd = mkdtempSync(join(world.dir, 'oracle-'));
  const env = { ...world.env, GIT_DIR: join(world.repo, '.git'), GIT_WORK_TREE: cwd, GIT_INDEX_FILE: `${cwd}.index` };
  const git = (input, ...args) => execFileSync('git', args, { cwd, env, input, stdio: 'pipe' });
  try {
    git('', 'read-tree', base);
    git(patch, 'apply', '--cached', '--3way');
    return git('', 'write-tree').toString().trim();
  } finally {
    for (const path of [cwd, env.GIT_INDEX_FILE]) rmSync(path, { recursive: true, force: true });
  }
}

/** Every path that some commit of these revisions adds or changes. */
export function pathsEverIn(world, ...revisions) {
  return new Set(
    world
      .git('log', '-m', '--format=', '--name-only', ...revisions)
      .split('\n')
      .filter(Boolean),
  );
}

/** Every path that some ref keeps. What a revert took out is kept as a tree, which has no history. */
export function pathsInRefs(world) {
  const refs = world.git('for-each-ref', '--format=%(objecttype) %(objectname)');
  const trees = [...refs.matchAll(/^tree (.+)$/gm)].map(([, tree]) => world.git('ls-tree', '-r', '--name-only', tree));
  return new Set([...pathsEverIn(world, '--all'), ...trees.flatMap((paths) => paths.split('\n'))]);
}
