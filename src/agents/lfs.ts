// `git status` and `git diff` run Git LFS's filter, which writes into the git folder, where a sandbox will not let it.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Launch } from './channel.ts';
import { quoted } from './sandbox.ts';

export interface LfsDetour {
  /** For the sandbox to let commands write to. */
  folder: string;
  /** To add to GIT_CONFIG_PARAMETERS. */
  parameter: string;
}

/** Nothing without LFS. A command that may write to the real store still does, or what it commits would be lost. */
export function lfsDetour({ protectedPaths, scratch }: Launch): LfsDetour | undefined {
  const store = protectedPaths.map((path) => join(path, 'lfs')).find((path) => existsSync(join(path, 'objects')));
  if (!store) return undefined;
  const folder = join(scratch, 'lfs');
  mkdirSync(folder, { recursive: true });
  const real = `test -w ${quoted(store)} && exec git lfs filter-process`;
  const filter = `${real}; exec git -c lfs.storage=${quoted(folder)} lfs filter-process`;
  return { folder, parameter: quoted(`filter.lfs.process=${filter}`) };
}
