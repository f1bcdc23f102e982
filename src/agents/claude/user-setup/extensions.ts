import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const EXTENSION_FOLDERS = ['.claude/agents', '.claude/commands', '.claude/skills'];
const DEPTH = 5;
/** Front matter that names commands or grants powers, and commands that run as the text is loaded. */
const RUNS_COMMANDS = /^\W*(hooks|mcp-?Servers|allowed-?tools|permissionMode)\W*:|!`|```!/im;
const PLUGIN_FILE = /\/(hooks|\.mcp|\.lsp|plugin)\.json$/;

/** The repository's subagents, commands and skills that could run a command by themselves. */
export function extensionsNamingCommands(worktree: string): string[] {
  const search = (path: string, depth: number): string[] => {
    try {
      const full = join(worktree, path);
      const stats = statSync(full);
      if (stats.isDirectory())
        return depth ? readdirSync(full).flatMap((name) => search(`${path}/${name}`, depth - 1)) : [];
      const runs =
        PLUGIN_FILE.test(path) ||
        (stats.isFile() && /\.md$/i.test(path) && RUNS_COMMANDS.test(readFileSync(full, 'utf8')));
      return runs ? [path] : [];
    } catch {
      return [];
    }
  };
  return EXTENSION_FOLDERS.flatMap((folder) => search(folder, DEPTH));
}
