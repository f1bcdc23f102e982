// What Claude leaves out when it is kept from loading a repository's settings.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { runProgram } from '../../../process/run.ts';
import type { Launch } from '../../channel.ts';
import { EXTENSION_FOLDERS } from './extensions.ts';

const INSTRUCTION_FILES = ['**/CLAUDE.md', '**/AGENTS.md', '.claude/rules/**/*.md'];
const MOST_NAMED = 100;
const GIT_MS = 10_000;

/** The repository's instruction files, less those whose text `Launch.instructions` has already. */
export async function unloadedInstructions({ cwd, env, instructions }: Launch): Promise<string[]> {
  const args = ['ls-files', '-z', '--', ...INSTRUCTION_FILES.map((pattern) => `:(glob)${pattern}`)];
  const { stdout } = await runProgram('git', args, { cwd, env, timeoutMs: GIT_MS });
  const paths = stdout.toString().split('\0');
  return paths.filter((path) => path.includes('/') && !instructions.includes(`\n${path}:\n`)).slice(0, MOST_NAMED);
}

export function unloadedExtensions({ cwd }: Launch): string[] {
  return EXTENSION_FOLDERS.filter((folder) => {
    try {
      return readdirSync(join(cwd, folder)).length > 0;
    } catch {
      return false;
    }
  });
}
