// Gives a worktree the ignored files that `.worktreeinclude` asks for.
import { existsSync, lstatSync, statSync } from 'node:fs';
import { constants, copyFile, mkdir, readdir, readFile, readlink, rename, symlink, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, throwIfStopped } from '../../domain/errors.ts';
import { decodeText } from '../../domain/text.ts';
import { isWithin } from '../../domain/worktree-environment.ts';
import { copyFolder, removeFolder } from '../../process/folders.ts';
import type { Git } from '../git.ts';
import { TRASH_SUFFIX } from '../worktrees.ts';
import { follow, relocateLink, relocateScript, replaceLinkByFile, survey, type Move } from './relocate.ts';
import { ignoredIn, selectIncluded } from './select.ts';

export const INCLUDE_FILE = '.worktreeinclude';

export interface Inclusion {
  /** Used beside the checkout's `.worktreeinclude`. */
  patterns?: string;
  /** Leave alone a folder that the worktree has, instead of adding what that lacks. */
  onlyMissing?: boolean;
  /** Overwrite a single file that was changed in the checkout after this time. */
  replaceNewerThan?: number;
  signal?: AbortSignal;
  onProgress(path: string, done: number, total?: number): void;
}

export interface Included {
  copied: string[];
  /** Left out, since a copy would run the checkout's code. */
  immovable: string[];
  problems: string[];
}

const statOf = (path: string) => lstatSync(path, { throwIfNoEntry: false });

export async function copyIncluded(checkout: Git, worktree: Git, inclusion: Inclusion): Promise<Included> {
  const result: Included = { copied: [], immovable: [], problems: [] };
  const file = join(checkout.cwd, INCLUDE_FILE);
  const listed = existsSync(file) ? decodeText(await readFile(file), file) : '';
  const patterns = `${inclusion.patterns ?? ''}\n${listed}`;
  if (!patterns.trim()) return result;
  const move = { checkout: checkout.cwd, worktree: worktree.cwd, staging: `${worktree.cwd}.copy${TRASH_SUFFIX}` };
  const paths = await withLinkTargets(move, worktree, await selectIncluded(checkout, worktree, patterns));
  await removeFolder(move.staging);
  try {
    for (const path of paths) {
      throwIfStopped(inclusion.signal);
      if (isNewerFile(join(move.checkout, path), inclusion.replaceNewerThan))
        await removeFolder(join(move.worktree, path));
      const present = statOf(join(move.worktree, path));
      if (present && (inclusion.onlyMissing || !present.isDirectory())) continue;
      await copyEntry(move, path, inclusion, result).catch((error: unknown) => {
        if (!codeOf(error) || codeOf(error) === 'ENOSPC') throw error;
        result.problems.push(messageOf(error));
      });
    }
  } finally {
    await removeFolder(move.staging);
  }
  // A link to a file that git neither tracks nor ignores.
  for (const path of result.copied.filter((each) => !existsSync(join(move.worktree, each))))
    replaceLinkByFile(join(move.checkout, path), join(move.worktree, path));
  return result;
}

function isNewerFile(path: string, than: number | undefined): boolean {
  const stats = than === undefined || !existsSync(path) ? undefined : statSync(path);
  return stats !== undefined && stats.isFile() && stats.ctimeMs > (than ?? 0);
}

/** `.env -> .env.local` needs both. */
async function withLinkTargets({ checkout }: Move, worktree: Git, paths: string[]): Promise<string[]> {
  const targets = paths
    .filter((path) => statOf(join(checkout, path))?.isSymbolicLink())
    .flatMap((path) => follow(checkout, path).inside ?? [])
    .filter((target) => existsSync(join(checkout, target)) && !paths.some((path) => isWithin(path, target)))
    .map((target) => (statOf(join(checkout, target))?.isDirectory() ? `${target}/` : target));
  return [...paths, ...[...(await ignoredIn(worktree, targets))].map((target) => target.replace(/\/$/, ''))];
}

async function copyEntry(move: Move, path: string, inclusion: Inclusion, result: Included): Promise<void> {
  const [source, staged] = [join(move.checkout, path), join(move.staging, path)];
  const stats = lstatSync(source);
  await mkdir(dirname(staged), { recursive: true });
  if (stats.isDirectory()) {
    if (!(await stageFolder(move, path, inclusion, result))) return void result.immovable.push(path);
  } else if (stats.isSymbolicLink()) {
    await symlink(await readlink(source), staged);
    relocateLink(move, path);
    if (!follow(move.checkout, path).inside) replaceLinkByFile(source, staged);
  } else if (stats.isFile()) {
    await copyFile(source, staged, constants.COPYFILE_FICLONE);
    await utimes(staged, stats.atime, stats.mtime);
  } else {
    return;
  }
  await moveIn(staged, join(move.worktree, path));
  result.copied.push(path);
}

/** Resolves to false for a folder that cannot work anywhere else. */
async function stageFolder(move: Move, path: string, inclusion: Inclusion, { problems }: Included): Promise<boolean> {
  let [done, total] = [0, undefined as number | undefined];
  const pointless = new AbortController();
  const surveyed = survey(move, path).then((found) => {
    total = found.entries;
    if (found.immovable) pointless.abort();
    return found;
  });
  inclusion.onProgress(path, 0);
  const complaints = await copyFolder(join(move.checkout, path), join(move.staging, path), {
    signal: AbortSignal.any([pointless.signal, ...(inclusion.signal ? [inclusion.signal] : [])]),
    onCopied: (count) => inclusion.onProgress(path, (done += count), total),
  }).catch((error: unknown) => {
    if (!pointless.signal.aborted) throw error;
    return [];
  });
  const { links, scripts, immovable } = await surveyed;
  if (immovable) return false;
  const full = complaints.find((line) => /No space left|quota exceeded/i.test(line));
  if (full) throw new Error(`ENOSPC: ${full}`);
  problems.push(...complaints);
  const arrived = (each: string): boolean => statOf(join(move.staging, each)) !== undefined;
  for (const link of links.filter(arrived)) relocateLink(move, link);
  for (const script of scripts.filter(arrived)) relocateScript(move, script);
  return true;
}

/** A rename, so that a copy which was stopped half way never passes for a whole one. */
async function moveIn(staged: string, place: string): Promise<void> {
  const present = statOf(place);
  if (!present) {
    await mkdir(dirname(place), { recursive: true });
    await rename(staged, place);
  } else if (present.isDirectory() && statOf(staged)?.isDirectory()) {
    for (const name of await readdir(staged)) await moveIn(join(staged, name), join(place, name));
  }
}
