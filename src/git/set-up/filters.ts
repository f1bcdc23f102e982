import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Git } from '../git.ts';

const KNOWN = ['lfs', 'git-crypt'] as const;

/** The filters that the worktree's `.gitattributes` asks for and git does not have, so that files pass it unchanged. */
export async function missingFilters(git: Git): Promise<(typeof KNOWN)[number][]> {
  const attributes = await readFile(join(git.cwd, '.gitattributes'), 'utf8').catch(() => '');
  const missing: (typeof KNOWN)[number][] = [];
  for (const name of KNOWN.filter((each) => new RegExp(`^[^#].*\\sfilter=${each}(\\s|$)`, 'm').test(attributes)))
    if (!(await git.ask(['config', '--get-regexp', `^filter\\.${name}\\.(clean|process)$`]))) missing.push(name);
  return missing;
}
