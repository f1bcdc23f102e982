// Git can fail half way through a checkout: on a full disk, a filter, or a folder that it may not write to.
import { existsSync, lstatSync, rmdirSync, rmSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import type { Git } from './git.ts';
import { gitPaths } from './repository.ts';
import { fileAtName, GITLINK, joinWithNul, oldEntries, splitAtNul, type TreeChange } from './trees.ts';

/** Resolves to a step that puts back whichever of these files has been written or removed since, and their staging. */
export async function rememberFiles(
  git: Git,
  changes: TreeChange[],
): Promise<(failure: { wasKilled: boolean }) => Promise<void>> {
  const [index = ''] = await gitPaths(git, 'index');
  const staging = await readFile(index).catch(() => undefined);
  const fileOf = (name: Buffer): Buffer => fileAtName(git, name);
  const stamps = changes.map(({ name }) => stampOf(fileOf(name)));
  const wasLocked = existsSync(`${index}.lock`);
  return async ({ wasKilled }) => {
    if (wasKilled && !wasLocked) await rm(`${index}.lock`, { force: true });
    // Git overwrites only a file that is as the index has it, so the index can bring it back.
    const touched = changes.filter(({ name }, at) => stampOf(fileOf(name)) !== stamps[at]);
    if (touched.length === 0 || !staging) return;
    // These go first, since that needs no room on the disk, and makes some.
    const added = changes.filter(({ name, now }, at) => now && stamps[at] === '' && stampOf(fileOf(name)) !== '');
    for (const { name } of added) removeWithEmptyFolders(fileOf(name), Buffer.byteLength(git.cwd));
    if (added.length === touched.length && staging.equals(await readFile(index))) return;
    const entries = await entriesIn(git, `${index}-agentty`, staging);
    const before = changes.map(({ name }) => ({ name, old: entries.get(name.toString('latin1')) }));
    const objectLength = (touched[0]?.old ?? touched[0]?.now)?.object.length ?? 0;
    await git.run(['update-index', '-z', '--index-info'], { input: oldEntries(before, objectLength) });
    const wasTracked = ({ name }: TreeChange): boolean => entries.has(name.toString('latin1'));
    for (const { name, now } of touched.filter((change) => !wasTracked(change)))
      if (now?.mode !== GITLINK) removeWithEmptyFolders(fileOf(name), Buffer.byteLength(git.cwd));
    const input = joinWithNul(touched.filter(wasTracked).map(({ name }) => name));
    await git.run(['checkout-index', '--force', '--index', '-z', '--stdin'], { input });
  };
}

function stampOf(file: Buffer): string {
  try {
    const stats = lstatSync(file);
    return stats.isDirectory() ? '' : `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
  } catch {
    return '';
  }
}

async function entriesIn(git: Git, file: string, index: Buffer): Promise<Map<string, TreeChange['old']>> {
  await writeFile(file, index);
  try {
    const lines = splitAtNul(await git.bytes(['ls-files', '-z', '--stage'], { env: { GIT_INDEX_FILE: file } }));
    return new Map(
      lines.map((line) => {
        const [mode = '', object = ''] = line.toString('latin1').split(' ', 2);
        return [line.toString('latin1', line.indexOf('\t') + 1), { mode, object }];
      }),
    );
  } finally {
    await rm(file, { force: true });
  }
}

function removeWithEmptyFolders(file: Buffer, topLength: number): void {
  rmSync(file, { force: true });
  try {
    for (let end = file.lastIndexOf('/'); end > topLength; end = file.lastIndexOf('/', end - 1))
      rmdirSync(file.subarray(0, end));
  } catch {
    // The folder holds something else.
  }
}
