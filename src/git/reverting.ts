import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { failure, type Git } from './git.ts';

const LITERAL = '--literal-pathspecs';
const DIFF = [LITERAL, '-c', 'diff.suppressBlankEmpty=false', 'diff-tree', '-r', '--patch'];

export interface TreeEntry {
  mode: string;
  object: string;
}

export async function entriesAt(git: Git, revision: string, paths: string[]): Promise<Map<string, TreeEntry>> {
  const lines = paths.length > 0 ? await git.list([LITERAL, 'ls-tree', '-r', '-z', revision, '--', ...paths]) : [];
  return new Map(
    lines.map((line) => {
      const [mode = '', , object = ''] = line.slice(0, line.indexOf('\t')).split(' ');
      return [line.slice(line.indexOf('\t') + 1), { mode, object }];
    }),
  );
}

/** As Latin-1, in which each byte is one character, so that no encoding is harmed. */
async function bytesOf(git: Git, args: string[]): Promise<string> {
  const result = await git.attempt(args);
  if (result.code !== 0) throw failure(args, result);
  return result.stdout.toString('latin1');
}

export function rawBlob(git: Git, object: string): Promise<string> {
  return bytesOf(git, ['cat-file', 'blob', object]);
}

/** One file's patch, with the hunks that the whole diff has for it. */
export function rawPatch(git: Git, from: string, to: string, paths: string[]): Promise<string> {
  return bytesOf(git, [...DIFF, '-M', from, to, '--', ...paths]);
}

async function withScratchFile<Result>(body: (file: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'agentty-revert-'));
  try {
    return await body(join(folder, 'file'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export function storeRawBlob(git: Git, content: string): Promise<string> {
  return withScratchFile(async (file) => {
    await writeFile(file, content, 'latin1');
    return git.run(['hash-object', '-w', '--no-filters', file]);
  });
}

/** A tree of these files and no others. */
export function treeOfEntries(git: Git, entries: Map<string, TreeEntry>): Promise<string> {
  const input = [...entries].map(([path, { mode, object }]) => `${mode} ${object}\t${path}\0`).join('');
  return withScratchFile(async (file) => {
    const env = { GIT_INDEX_FILE: file };
    await git.run(['update-index', '-z', '--index-info'], { env, input });
    return git.run(['write-tree'], { env });
  });
}

/** Makes in the worktree the change from one tree to another: all of it, or none. Resolves to git's words if none. */
export function applyChange(git: Git, from: string, to: string): Promise<string | undefined> {
  return withScratchFile(async (file) => {
    await git.run([...DIFF, '--binary', '--no-renames', `--output=${file}`, from, to, '--']);
    const result = await git.attempt(['apply', '--whitespace=nowarn', '--no-ignore-whitespace', file]);
    return result.code === 0 ? undefined : result.stderr.trim();
  });
}
