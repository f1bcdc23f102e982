import { existsSync } from 'node:fs';
import { cp, lstat, mkdir, opendir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Git } from './git.ts';

/** An ignored file or folder past either bound is taken for dependencies or build output. */
const KEEP = { files: 1000, bytes: 50 * 1024 * 1024 };
const COPY = { recursive: true, verbatimSymlinks: true, force: false };

async function copyInto(folder: string, path: string, source: string): Promise<void> {
  if (!source) return;
  await mkdir(dirname(join(folder, path)), { recursive: true });
  await cp(source, join(folder, path), COPY);
}

/** Copies a worktree's ignored files to `folder`. They stay out of git, since they are often secrets. */
export async function keepIgnored(
  git: Git,
  checkout: string,
  folder: string,
): Promise<{ kept: string[]; tooLarge: string[] }> {
  const paths = await git.list(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']);
  const result = { kept: [] as string[], tooLarge: [] as string[] };
  for (const path of paths) {
    const source = join(git.cwd, path);
    const budget = { ...KEEP };
    const files: string[] = [];
    if (!(await collect(source, budget, files))) result.tooLarge.push(path);
    else if (files.length > 0 && !(await isSameFile(source, join(checkout, path)))) {
      for (const file of files) await copyInto(folder, file.slice(git.cwd.length), file);
      result.kept.push(path);
    }
  }
  return result;
}

export async function restoreIgnored(folder: string, worktree: string): Promise<void> {
  if (existsSync(folder)) await cp(folder, worktree, { ...COPY, force: true });
}

/** Gathers the files and links under `path`; false once they exceed the budget. */
async function collect(path: string, budget: typeof KEEP, files: string[]): Promise<boolean> {
  const stats = await lstat(path).catch(() => undefined);
  if (stats?.isDirectory()) {
    for await (const entry of await opendir(path)) {
      if (!(await collect(join(path, entry.name), budget, files))) return false;
    }
  } else if (stats?.isFile() || stats?.isSymbolicLink()) {
    files.push(path);
    budget.files -= 1;
    budget.bytes -= stats.size;
  }
  return budget.files >= 0 && budget.bytes >= 0;
}

async function isSameFile(one: string, other: string): Promise<boolean> {
  try {
    return (await readFile(one)).equals(await readFile(other));
  } catch {
    return false;
  }
}
