// What a worktree holds beyond its snapshot.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isWithin } from '../../domain/worktree-environment.ts';
import type { Git } from '../git.ts';
import { IDENTITY } from '../snapshots.ts';
import { isToolOutput, listIgnored, worthKeeping, type IgnoredFiles, type IgnoredSearch } from './ignored.ts';
import { listRaw, onDisk, splitRaw, toRaw, toText, type RawPath } from './raw-paths.ts';

export interface UnsavedSearch extends IgnoredSearch {
  /** The snapshot. */
  head: string;
  tree: string;
  /** The worktree's private git folder, in which its submodules have their history. */
  gitDir: string;
  /** Files that a snapshot may have passed over. */
  large: string[];
}

export interface Unsaved {
  /** Nested repositories, and other files that are neither ignored nor in the snapshot. */
  loose: RawPath[];
  ignored: IgnoredFiles;
  /** Submodules with changes or commits of their own. Away from the worktree they would not work. */
  submodules: string[];
}

export async function findUnsaved(git: Git, search: UnsavedSearch): Promise<Unsaved> {
  const [files, ignoredPaths] = await Promise.all([passedOver(git, search), listIgnored(git)]);
  const [nested, submodules, ignoredNested]: [RawPath[], string[], RawPath[]] = [[], [], []];
  const apart: RawPath[] = [];
  for (const path of search.repositories.toSorted()) {
    if (apart.some((outer) => isWithin(outer, path))) continue;
    const [own, theirs] = [git.at(join(git.cwd, toText(path))), git.at(join(search.checkout, toText(path)))];
    if (isSubmodule(own.cwd, search.gitDir)) {
      if (await holdsOwnWork(own, theirs)) submodules.push(toText(path));
      else ignoredPaths.push(...(await listIgnored(own)).map((inner) => `${path}/${inner}`));
      continue;
    }
    apart.push(path);
    if (!ignoredPaths.some((folder) => isWithin(folder, path))) nested.push(path);
    else if (!isToolOutput(path) || (await holdsOwnWork(own, theirs))) ignoredNested.push(path);
  }
  const isApart = (path: RawPath): boolean => apart.some((repository) => isWithin(repository, path));
  const ignored = await worthKeeping(
    { ...search, repositories: apart },
    ignoredPaths.filter((path) => !isApart(path)),
  );
  const isRepository = (path: RawPath): boolean => isApart(path) || search.repositories.includes(path);
  return {
    loose: [...nested, ...files.filter((path) => !isRepository(path))],
    ignored: { ...ignored, files: [...ignoredNested, ...ignored.files] },
    submodules,
  };
}

/** Untracked and large files that the snapshot lacks, and tracked ones that git was told not to look at. */
async function passedOver(git: Git, { head, tree, large }: UnsavedSearch): Promise<RawPath[]> {
  const entries = await listRaw(git, ['ls-files', '-z', '-v', '--cached', '--others', '--exclude-standard']);
  const tagged = (tag: RegExp): RawPath[] =>
    entries.filter((entry) => tag.test(entry)).map((entry) => entry.slice(2).replace(/\/$/, ''));
  const doubtful = [...tagged(/^\?/), ...large.map(toRaw)];
  const compare = ['diff-tree', '-r', '-z', '--name-only', '--no-renames', head, tree, '--'];
  const saved = new Set(doubtful.length > 0 ? await listRaw(git, compare) : []);
  const paths = [...doubtful.filter((path) => !saved.has(path)), ...tagged(/^[a-zS]/)];
  return [...new Set(paths)].filter((path) => existsSync(onDisk(git.cwd, path)));
}

function isSubmodule(folder: string, gitDir: string): boolean {
  const link = join(folder, '.git');
  if (!statSync(link, { throwIfNoEntry: false })?.isFile()) return false;
  return isWithin(gitDir, resolve(folder, readFileSync(link, 'utf8').replace(/^gitdir: |\n$/g, '')));
}

/** Changes, or commits that neither a remote nor the checkout's copy of the repository has. True when in doubt. */
async function holdsOwnWork(own: Git, theirs: Git): Promise<boolean> {
  try {
    if (await own.run(['status', '--porcelain', '--untracked-files=normal', '--ignore-submodules=dirty'])) return true;
    const input = await own.run(['rev-list', '--all', '--not', '--remotes', '--tags']);
    if (!input || !existsSync(join(theirs.cwd, '.git'))) return input !== '';
    return (await theirs.run(['cat-file', '--batch-check'], { input })).includes('missing');
  } catch {
    return true;
  }
}

/** Those of `paths` that git does not ignore. */
export async function notIgnored(git: Git, paths: RawPath[]): Promise<RawPath[]> {
  if (paths.length === 0) return [];
  const input = paths.map((path) => `./${toText(path)}\0`).join('');
  const ignored = new Set(splitRaw((await git.attempt(['check-ignore', '-z', '--stdin'], { input })).stdout));
  return paths.filter((path) => !ignored.has(`./${path}`));
}

/** A commit of the index, if that holds something which is neither committed nor in `tree`. */
export async function stagedOnly(git: Git, tree?: string): Promise<string | undefined> {
  if ((await git.attempt(['diff-index', '--cached', '--quiet', 'HEAD', '--'])).code !== 1) return undefined;
  const written = await git.attempt(['write-tree']);
  const staged = written.stdout.toString().trim();
  if (written.code !== 0 || staged === tree) return undefined;
  return git.run(['commit-tree', '--no-gpg-sign', '-p', 'HEAD', '-m', 'Staged work', staged], { env: IDENTITY });
}
