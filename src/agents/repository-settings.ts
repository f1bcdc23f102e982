// A repository can name hooks and servers in its agent settings. No CLI can skip those and still load the
// repository's instructions, so for an untrusted one we have it skip both, and carry the instructions ourselves.
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fenced, keepStart } from '../domain/text.ts';
import type { Backend } from './backend.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const INSTRUCTION_CHARACTERS = 20_000;
const IMPORT = /(?<=^|\s)@([\w./-]+\.md)\b/g;
const NAMES_COMMAND = /hooks|mcp_?servers|command|helper|notify/i;

/** Sandboxes leave empty files and folders under these very names, which count for nothing. */
function presentFiles({ settingsPaths }: Backend, worktree: string): string[] {
  return settingsPaths.flatMap((path) => {
    try {
      const stats = statSync(join(worktree, path), { throwIfNoEntry: false });
      if (stats?.isDirectory()) return readdirSync(join(worktree, path)).map((name) => `${path}/${name}`);
      return stats?.size ? [path] : [];
    } catch {
      return []; // What we cannot reach, the CLI cannot either.
    }
  });
}

export function settingsFiles(backend: Backend, worktree: string): string[] {
  return [...presentFiles(backend, worktree), ...(backend.moreSettings?.(worktree) ?? [])];
}

export function filesNamingCommands(backend: Backend, worktree: string): string[] {
  const named = presentFiles(backend, worktree).filter(
    (path) => /\.(json|toml)$/.test(path) && NAMES_COMMAND.test(readInside(worktree, path) ?? ''),
  );
  return [...named, ...(backend.moreSettings?.(worktree) ?? [])];
}

/** The instruction files at the `root` and on the way down to `folder`, and the Markdown files that they import. */
export function projectInstructions(
  { instructionFiles }: Backend,
  worktree: string,
  { root = true, folder = '' } = {},
): string {
  const steps = folder.split('/').filter(Boolean);
  const folders = [...(root ? [''] : []), ...steps.map((_, index) => steps.slice(0, index + 1).join('/'))];
  const groups = folders.flatMap((each) => instructionFiles.map((group) => group.map((name) => join(each, name))));
  const paths = new Set(groups.flatMap((group) => group.find((path) => readInside(worktree, path)) ?? []));
  let all = '';
  for (const path of paths) {
    const text = readInside(worktree, path);
    if (!text) continue;
    const room = INSTRUCTION_CHARACTERS - all.length;
    if (room <= 0) return `${all}Read ${path} as well.`;
    all += `${path}${text.length > room ? ' (read the rest from the file)' : ''}:\n${fenced(keepStart(text, room))}\n\n`;
    for (const [, imported = ''] of text.matchAll(IMPORT)) paths.add(join(path, '..', imported));
  }
  return all.trimEnd();
}

/** A link that leads out of the worktree would let a repository send the user's files to the model. */
export function readInside(worktree: string, path: string): string | undefined {
  try {
    const real = realpathSync(join(worktree, path));
    const stats = statSync(real);
    const safe = real.startsWith(`${realpathSync(worktree)}/`) && stats.isFile() && stats.size <= MAX_FILE_BYTES;
    return safe ? readFileSync(real, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}
