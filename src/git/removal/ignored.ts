// Which of a worktree's ignored files may be the only copy of something.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Git } from '../git.ts';
import { listRaw, onDisk, toText, type RawPath } from './raw-paths.ts';
import { namesIn, statAt } from './transfer.ts';
import { writtenSince } from './writers.ts';

const CACHE =
  /(^|\/)(__pycache__|\.(pytest|mypy|ruff)_cache|\.turbo|\.parcel-cache|\.eslintcache|\.DS_Store|node_modules\/\.(cache|vite[^/]*))(\/|$)/;
const INSTALLED = /^(node_modules|bower_components|\.venv|\.tox|\.nox|Pods|\.pnpm-store|\.terraform)$/;
const BUILT =
  /^(target|_?build|dist|vendor|deps|obj|coverage|\.(next|nuxt|svelte-kit|angular|gradle|dart_tool|build|cache|yarn|zig-cache)|DerivedData|cmake-build-.*)$/;
/** Past either bound, what is in a folder of dependencies or build output is taken for a tool's work. */
const BY_HAND = { files: 1000, bytes: 50 * 1024 * 1024 };

export interface IgnoredSearch {
  worktree: string;
  checkout: string;
  /** A file that was written when the worktree was last set up. */
  setUpMark: string;
  /** Nested repositories, which are judged whole. */
  repositories: RawPath[];
}

export interface IgnoredFiles {
  files: RawPath[];
  /** Folders that tools have filled, and that are not kept. */
  tooLarge: RawPath[];
}

export async function listIgnored(git: Git): Promise<RawPath[]> {
  const paths = await listRaw(git, ['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']);
  return paths.map((path) => path.replace(/\/$/, ''));
}

export const isInstalled = (path: RawPath): boolean => INSTALLED.test(basename(path));

export const isToolOutput = (path: RawPath): boolean =>
  path.split('/').some((name) => INSTALLED.test(name) || BUILT.test(name));

/** What was written in a folder of dependencies since the setup, relative to the worktree. */
export async function changedInInstalled(worktree: string, path: RawPath, setUpMark: string): Promise<RawPath[]> {
  const files = await writtenSince(join(worktree, toText(path)), setUpMark);
  return files.map((file) => `${path}/${file}`).filter((file) => !CACHE.test(file));
}

/** All under `paths` but caches, what the setup installed, what the checkout has too, and large build output. */
export async function worthKeeping(search: IgnoredSearch, paths: RawPath[]): Promise<IgnoredFiles> {
  const { worktree, checkout, setUpMark, repositories } = search;
  const [seen, tooLarge] = [new Set(repositories), [] as RawPath[]];
  const visit = async (path: RawPath, files: RawPath[], most = Infinity): Promise<void> => {
    if (seen.has(path) || CACHE.test(path) || files.length > most) return;
    seen.add(path);
    const stats = await statAt(worktree, path);
    if (stats?.isFile() || stats?.isSymbolicLink()) files.push(path);
    if (!stats?.isDirectory()) return;
    const names = await namesIn(worktree, path);
    const isDependencies = (isInstalled(path) || names.includes('pyvenv.cfg')) && !toText(path).includes('\uFFFD');
    if (!isDependencies && !BUILT.test(basename(path)) && !names.includes('CACHEDIR.TAG')) {
      for (const name of names) await visit(`${path}/${name}`, files, most);
      return;
    }
    const inside = isDependencies ? await changedInInstalled(worktree, path, setUpMark) : [];
    for (const name of isDependencies ? [] : names) await visit(`${path}/${name}`, inside, BY_HAND.files);
    const own = inside.filter((file) => !repositories.some((repository) => file.startsWith(`${repository}/`)));
    if (await isSmall(worktree, own)) files.push(...own);
    else tooLarge.push(path);
  };
  const [found, files] = [[] as RawPath[], [] as RawPath[]];
  for (const path of paths.toSorted()) {
    // Git may name a folder as well as what is in it.
    if (!tooLarge.some((folder) => path.startsWith(`${folder}/`))) await visit(path, found);
  }
  for (const file of found) if (!(await isSame(worktree, checkout, file))) files.push(file);
  return { files, tooLarge };
}

async function isSmall(folder: string, files: RawPath[]): Promise<boolean> {
  if (files.length > BY_HAND.files) return false;
  const stats = await Promise.all(files.map((file) => statAt(folder, file)));
  return stats.reduce((sum, each) => sum + (each?.size ?? 0), 0) <= BY_HAND.bytes;
}

/** Not if the checkout's file is a link, or behind one, that leads to the worktree's. */
async function isSame(worktree: string, checkout: string, path: RawPath): Promise<boolean> {
  const [ours, theirs] = await Promise.all([statAt(worktree, path), statAt(checkout, path)]);
  if (!ours || ours.size !== theirs?.size || ours.isFile() !== theirs.isFile()) return false;
  if (ours.ino === theirs.ino && ours.dev === theirs.dev) return ours.nlink > 1;
  const read = async (folder: string): Promise<string> => {
    if (!ours.isFile()) return readlink(onDisk(folder, path), 'latin1');
    const hash = createHash('sha256');
    for await (const chunk of createReadStream(onDisk(folder, path))) hash.update(chunk as Buffer);
    return hash.digest('hex');
  };
  return Promise.all([read(worktree), read(checkout)]).then(
    ([one, other]) => one === other,
    () => false,
  );
}
