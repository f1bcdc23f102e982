// What holds Claude back in the user's checkout must hold in a worktree, where it may not load those files itself.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { runProgram } from '../../process/run.ts';
import type { Launch } from '../channel.ts';
import { isWithin } from '../sandbox.ts';
import { readJson } from './user-files.ts';

const SHARED = '.claude/settings.json';
const LOCAL = '.claude/settings.local.json';
const CHANGING_GIT = ['commit', 'push', 'rebase', 'merge', 'reset', 'switch', 'stash', 'worktree', 'update-ref'];
const FILE_RULE = /^(Read|Edit|Write)\((?:\.\/|\/(?!\/)|(?![/~]))(.+)\)$/s;
const GIT_MS = 10_000;

const strings = z
  .array(z.unknown())
  .catch([])
  .transform((items) => items.filter((item) => typeof item === 'string'));
const settingsFile = z.object({
  permissions: z.object({ deny: strings, ask: strings }).optional().catch(undefined),
  hooks: z.record(z.string(), z.array(z.unknown())).optional().catch(undefined),
});

export interface Rules {
  deny: string[];
  ask: string[];
}

/** The repository's rules that only take power away, from the worktree and from the checkout. */
export function repositoryRules({ cwd, checkout }: Launch): Rules {
  const folders = [...new Set([cwd, checkout])];
  const files = folders.flatMap((folder) => [SHARED, LOCAL].map((path) => readJson(join(folder, path), settingsFile)));
  const gather = (list: keyof Rules): string[] => [
    ...new Set(files.flatMap((file) => file?.permissions?.[list] ?? [])),
  ];
  return { deny: gather('deny'), ask: gather('ask') };
}

/** A rule about one of the repository's files covers the worktree's copy and the checkout's. */
function anchored(rule: string, { cwd, checkout }: Launch): string[] {
  const [, tool, path] = FILE_RULE.exec(rule) ?? [];
  return path ? [rule, ...[cwd, checkout].map((folder) => `${tool}(/${literal(folder)}/${path})`)] : [rule];
}

function literal(path: string): string {
  return path.replace(/[\\*?[\]]/g, '\\$&');
}

/** A rule for a checkout that holds the worktree would bar the worktree too. */
export function guardedPaths({ protectedPaths, cwd }: Launch): string[] {
  return protectedPaths.filter((path) => !isWithin(cwd, path));
}

export function permissionRules(launch: Launch): Rules {
  const { deny, ask } = repositoryRules(launch);
  return {
    deny: [
      ...CHANGING_GIT.flatMap((verb) => [`Bash(git ${verb} *)`, `Bash(git -* ${verb} *)`]),
      ...guardedPaths(launch).map((path) => `Edit(/${literal(path)}/**)`),
      // It would make that worktree inside the user's checkout.
      'Agent(isolation:*)',
      // A skill can grant itself tools.
      ...(launch.permissions === 'read-only' ? ['Bash', 'Edit', 'Write', 'NotebookEdit'] : []),
      ...deny.flatMap((rule) => anchored(rule, launch)),
    ],
    ask: ask.flatMap((rule) => anchored(rule, launch)),
  };
}

export function localHooks({ checkout }: Launch): Record<string, unknown[]> | undefined {
  return readJson(join(checkout, LOCAL), settingsFile)?.hooks;
}

/** Whether the checkout's local settings are the user's own, and did not come with the repository. */
export async function ownsLocalSettings({ checkout, env }: Launch): Promise<boolean> {
  if (!existsSync(join(checkout, LOCAL))) return true;
  const args = ['ls-files', '--', `:(icase)${LOCAL}`, ':(icase,glob).claud[e]'];
  const { code, stdout } = await runProgram('git', args, { cwd: checkout, env, timeoutMs: GIT_MS });
  return code === 0 && stdout.length === 0;
}
