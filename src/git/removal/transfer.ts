// Takes files out of a worktree that is going, and puts them into a new one. No link is ever followed.
import { constants, copyFile, lstat, mkdir, readdir, readlink, rename, rm, rmdir, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../domain/errors.ts';
import { onDisk, type RawPath } from './raw-paths.ts';

export const statAt = (folder: string, path: RawPath) => lstat(onDisk(folder, path)).catch(() => undefined);
export const namesIn = (folder: string, path: RawPath): Promise<RawPath[]> => readdir(onDisk(folder, path), 'latin1');

/** By renaming, so that a program which has a file open goes on writing to it. Overwrites nothing. */
export async function moveOver(from: string, to: string, path: RawPath): Promise<void> {
  const stats = await statAt(from, path);
  if (!stats) return;
  const target = await freeName(to, path, stats.isDirectory());
  await mkdir(onDisk(to, dirname(target)), { recursive: true });
  try {
    return await rename(onDisk(from, path), onDisk(to, target));
  } catch (error) {
    if (!['EXDEV', 'ENOTEMPTY', 'EEXIST'].includes(codeOf(error) ?? '')) throw error;
  }
  if (!stats.isDirectory()) {
    await copyEntry(onDisk(from, path), onDisk(to, target));
    return rm(onDisk(from, path));
  }
  for (const name of await namesIn(from, path)) await moveOver(from, to, join(path, name));
  await rmdir(onDisk(from, path)).catch(() => {});
}

/** `path`, or `path.1` and so on. Two folders of one name are joined. */
async function freeName(folder: string, path: RawPath, isFolder: boolean): Promise<RawPath> {
  for (let count = 0; ; count += 1) {
    const name = count > 0 ? `${path}.${count}` : path;
    const present = await statAt(folder, name);
    if (!present || (isFolder && present.isDirectory())) return name;
  }
}

/** Copies all that is under `path`, in place of whatever has the same name. */
export async function copyOver(from: string, to: string, path: RawPath = ''): Promise<void> {
  for (const name of await namesIn(from, path)) {
    const each = join(path, name);
    const [stats, present] = await Promise.all([statAt(from, each), statAt(to, each)]);
    if (present && !(present.isDirectory() && stats?.isDirectory())) await rm(onDisk(to, each), { recursive: true });
    if (stats?.isDirectory()) {
      await mkdir(onDisk(to, each), { recursive: true, mode: stats.mode | 0o700 });
      await copyOver(from, to, each);
    } else {
      await copyEntry(onDisk(from, each), onDisk(to, each));
    }
  }
}

async function copyEntry(source: Buffer, copy: Buffer): Promise<void> {
  const stats = await lstat(source);
  if (stats.isSymbolicLink()) await symlink(await readlink(source, 'buffer'), copy);
  else if (stats.isFile()) await copyFile(source, copy, constants.COPYFILE_FICLONE);
}
