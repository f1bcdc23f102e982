// What holds Claude back in the user's checkout must hold in a worktree, where it may not load those files itself.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { runProgram } from '../../../process/run.ts';
import type { Launch } from '../../channel.ts';
import { isWithin } from '../../sandbox.ts';
import { configFolder, LOCAL_SETTINGS, readJson, SETTINGS_FILES } from './user-files.ts';

const CHANGING_GIT = ['commit', 'push', 'rebase', 'merge', 'reset', 'switch', 'stash', 'worktree', 'update-ref'];
const FILE_RULE = /^(Read|Edit|Write)\((?:\.\/|\/(?!\/)|(?![/~]))(.+)\)$/s;
const GIT_MS = 10_000;

const strings = z
  .array(z.unknown())
  .catch([])
  .transform((items) => items.filter((item) => typeof item === 'string'));
const settingsFile = z.object({
  permissions: z.object({ deny: strings, ask: strings }).optional().catch(undefined),
  sandbox: z
    .object({
      filesystem: z.object({ denyRead: strings, denyWrite: strings }).optional(),
      network: z.object({ allowedDomains: z.array(z.string()).optional(), deniedDomains: strings }).optional(),
    })
    .optional()
    .catch(undefined),
  hooks: z.record(z.string(), z.array(z.unknown())).optional().catch(undefined),
});

export interface Rules {
  deny: string[];
  ask: string[];
}

export interface SandboxLimits {
  denyRead: string[];
  denyWrite: string[];
  deniedDomains: string[];
  /** The hosts that commands may reach, if any settings list them. */
  allowedDomains?: string[];
}

function repositoryPaths({ cwd, checkout }: Launch): string[] {
  return [...new Set([cwd, checkout])].flatMap((folder) => SETTINGS_FILES.map((path) => join(folder, path)));
}

const userPath = ({ env }: Launch): string => join(configFolder(env), 'settings.json');

/** Claude passes over these without a word, and so over the guards in them. */
export function brokenSettings(launch: Launch): string[] {
  const paths = [userPath(launch), ...SETTINGS_FILES.map((path) => join(launch.checkout, path))];
  const broken = paths.filter((path) => existsSync(path) && statSync(path).size > 0 && !readJson(path, settingsFile));
  return broken.map((path) => `${path} is not valid JSON, so Claude applies none of its rules and hooks.`);
}

export function sandboxLimits(launch: Launch): SandboxLimits {
  const sandboxes = repositoryPaths(launch).map((path) => readJson(path, settingsFile)?.sandbox);
  const pathsIn = (list: 'denyRead' | 'denyWrite'): string[] =>
    sandboxes
      .flatMap((sandbox) => sandbox?.filesystem?.[list] ?? [])
      .flatMap((path) => (/^[/~]/.test(path) ? path : [join(launch.cwd, path), join(launch.checkout, path)]));
  // Only the user's own list, if they have one, so that a repository cannot add to it.
  const own = readJson(userPath(launch), settingsFile)?.sandbox?.network?.allowedDomains;
  const lists = own
    ? [own]
    : sandboxes.flatMap((sandbox) => (sandbox?.network?.allowedDomains ? [sandbox.network.allowedDomains] : []));
  return {
    denyRead: pathsIn('denyRead'),
    denyWrite: pathsIn('denyWrite'),
    deniedDomains: sandboxes.flatMap((sandbox) => sandbox?.network?.deniedDomains ?? []),
    allowedDomains: lists.length > 0 ? lists.flat() : undefined,
  };
}

/** The repository's rules that only take power away, from the worktree and from the checkout. */
export function repositoryRules(launch: Launch): Rules {
  const files = repositoryPaths(launch).map((path) => readJson(path, settingsFile));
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
  return readJson(join(checkout, LOCAL_SETTINGS), settingsFile)?.hooks;
}

/** Whether the checkout's local settings are the user's own, and did not come with the repository. */
export async function ownsLocalSettings({ checkout, env }: Launch): Promise<boolean> {
  if (!existsSync(join(checkout, LOCAL_SETTINGS))) return true;
  const args = ['ls-files', '--', `:(icase)${LOCAL_SETTINGS}`, ':(icase,glob).claud[e]'];
  const { code, stdout } = await runProgram('git', args, { cwd: checkout, env, timeoutMs: GIT_MS });
  return code === 0 && stdout.length === 0;
}
