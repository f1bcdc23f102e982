import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Git } from '../git.ts';
import { gitPaths } from '../repository.ts';

/** The checkout's untracked paths that match `patterns` and that the worktree ignores. A folder stands for all in it. */
export async function selectIncluded(checkout: Git, worktree: Git, patterns: string): Promise<string[]> {
  // Git reads patterns only from a file, and only as UTF-8.
  const [file = ''] = await gitPaths(worktree, 'agentty-include');
  await writeFile(file, patterns);
  const matching = (...rest: string[]): Promise<string[]> =>
    checkout.list(['ls-files', '-z', '--others', '--ignored', `--exclude-from=${file}`, ...rest]);
  try {
    const matched = outermost(await matching('--directory'));
    const whole = await ignoredIn(worktree, matched);
    const mixed: string[] = [];
    for (const folder of matched.filter((path) => path.endsWith('/') && !whole.has(path))) {
      if (await ignoresItself(join(checkout.cwd, folder))) whole.add(folder);
      else mixed.push(`:(literal)${folder}`);
    }
    const parts = mixed.length > 0 ? await ignoredIn(worktree, await matching('--', ...mixed)) : [];
    return [...whole, ...parts].map((path) => path.replace(/\/$/, ''));
  } finally {
    await rm(file, { force: true });
  }
}

/** Asked of the worktree, so that no copy is a file which the session would commit. A folder ends with a slash. */
export async function ignoredIn(worktree: Git, paths: string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  // `logs/*` matches the name "logs/" too, though it leaves room for `!logs/keep`.
  const input = paths.map((path) => `./${path}\0`).join('');
  const { stdout } = await worktree.attempt(['check-ignore', '-z', '--verbose', '--stdin'], { input });
  const fields = stdout.toString().split('\0');
  const ignored = new Set<string>();
  for (let at = 0; at + 3 < fields.length; at += 4) {
    const [pattern = '', path = ''] = fields.slice(at + 2, at + 4);
    const onlyContents = path.endsWith('/') && /(^|\/)\*+$/.test(pattern);
    if (!pattern.startsWith('!') && !onlyContents) ignored.add(path.slice(2));
  }
  return ignored;
}

function outermost(paths: string[]): string[] {
  let folder: string | undefined;
  return paths.toSorted().filter((path) => {
    if (folder && path.startsWith(folder)) return false;
    folder = path.endsWith('/') ? path : undefined;
    return true;
  });
}

/** As virtual environments and many caches do. */
async function ignoresItself(folder: string): Promise<boolean> {
  const rules = await readFile(join(folder, '.gitignore'), 'utf8').catch(() => '');
  return /^\*$/m.test(rules) && !/^!/m.test(rules);
}
