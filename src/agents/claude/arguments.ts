import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../domain/caller.ts';
import { bullets } from '../../domain/text.ts';
import { responseJsonSchema } from '../../protocol/response.ts';
import type { Exchange, Launch, Program } from '../channel.ts';
import { lfsDetour } from '../lfs.ts';
import { writableCaches } from '../sandbox.ts';
import { HOST_SERVER } from '../servers.ts';
import {
  guardedPaths,
  localHooks,
  ownsLocalSettings,
  permissionRules,
  repositoryRules,
  sandboxLimits,
} from './user-setup/guards.ts';
import { preludeEnvironment } from './prelude.ts';
import { chosenServers } from './user-setup/servers.ts';
import { unloadedInstructions } from './user-setup/unloaded.ts';

export const STREAMING = ['-p', '--verbose', '--input-format', 'stream-json', '--output-format', 'stream-json'];

// Named, since the default set can schedule work, and create worktrees inside the user's checkout.
const READING_TOOLS = ['Read', 'Glob', 'Grep'];
const SESSION_TOOLS = ['Skill', 'Agent', 'TaskCreate', 'TaskUpdate', 'TaskList'];
const ACTING_TOOLS = ['Bash', 'Edit', 'Write', 'NotebookEdit', 'WebFetch', 'WebSearch'];
/** A subagent's definition can ask for a worktree, which Claude would make inside the user's checkout. */
const REFUSE_WORKTREE = [
  { hooks: [{ type: 'command', command: 'echo "Work in this worktree: no other can be made." >&2; exit 2' }] },
];

/** Processes that share a temporary folder delete each other's settings files, and a sandbox then fails to start. */
export function withOwnScratch<Base extends Program>(program: Base): Base {
  return { ...program, env: { ...program.env, CLAUDE_CODE_TMPDIR: program.scratch } };
}

export function claudeEnvironment(launch: Launch, sandboxed: boolean): Environment {
  // This one would override the session's reasoning level.
  const { CLAUDE_CODE_EFFORT_LEVEL: _effort, ...inherited } = withOwnScratch(launch).env;
  return {
    // By default a refused key is retried for three minutes.
    CLAUDE_CODE_MAX_RETRIES: '6',
    ...inherited,
    ...(sandboxed && preludeEnvironment(launch)),
    // A background task would start another turn after this one's result.
    CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
    // `@path` in a diff or a reviewer's comment would attach any file of the user's, unasked.
    CLAUDE_CODE_DISABLE_FILE_MENTIONS: '1',
  };
}

/** All that is copied from the user's files at the start. A process goes stale when this changes. */
export function copiedSettings(launch: Launch): string {
  return JSON.stringify([repositoryRules(launch), sandboxLimits(launch), localHooks(launch), chosenServers(launch)]);
}

export type Opening = Pick<Exchange, 'resume' | 'fork' | 'model' | 'reasoning'>;

export async function turnArguments(launch: Launch, exchange: Opening, sandboxed: boolean): Promise<string[]> {
  const { resume, fork, model, reasoning } = exchange;
  const instructions = join(launch.scratch, 'instructions.md');
  const unloaded = launch.repositorySettings === 'ignore' && !launch.utility ? await unloadedInstructions(launch) : [];
  const more =
    unloaded.length > 0
      ? `\n\nRead these instruction files before you work on what they cover:\n${bullets(unloaded)}`
      : '';
  writeFileSync(instructions, launch.instructions + more);
  return [
    STREAMING,
    ['--include-partial-messages', '--forward-subagent-text'],
    [`--model=${model}`, '--effort', reasoning],
    ['--json-schema', JSON.stringify(responseJsonSchema('lenient'))],
    // A snapshot would outlive a change to the instructions, and follow the user into a terminal.
    ['--append-system-prompt-file', instructions, '--system-prompt-snapshot', 'off'],
    resume ? [`--resume=${resume}`, ...(fork ? ['--fork-session'] : [])] : [],
    fork?.at ? [`--resume-session-at=${fork.at}`] : [],
    launch.oneShot ? ['--no-session-persistence', '--disable-slash-commands'] : [],
    await settingsArguments(launch, {
      ...(sandboxed && { sandbox: sandbox(launch) }),
      ...(launch.utility && { disableAllHooks: true }),
    }),
    serverArguments(launch),
    permissionArguments(launch),
  ].flat();
}

export async function terminalArguments(launch: Launch, context: string, model: string): Promise<string[]> {
  const mode = launch.permissions === 'auto' ? 'acceptEdits' : 'default';
  return [
    [`--resume=${context}`, `--model=${model}`, '--system-prompt-snapshot', 'off', '--permission-mode', mode],
    await settingsArguments(launch, {}),
    serverArguments(launch),
  ].flat();
}

/** Claude can load a repository's settings only whole, so without trust it loads none, and is given their guards. */
export async function settingsArguments(launch: Launch, extra: object): Promise<string[]> {
  const { repositorySettings, trusted } = launch;
  // Claude looks for local settings in the checkout too.
  const own = trusted || (await ownsLocalSettings(launch));
  const ignoring = repositorySettings === 'ignore' || !own;
  const hooks = { ...(ignoring && own && localHooks(launch)), WorktreeCreate: REFUSE_WORKTREE };
  const settings = JSON.stringify({ permissions: permissionRules(launch), hooks, ...extra });
  return ['--settings', settings, ...(ignoring ? ['--setting-sources', 'user'] : [])];
}

function serverArguments(launch: Launch): string[] {
  const { hostServer } = launch;
  const mcpServers = { ...chosenServers(launch), ...(hostServer && { [HOST_SERVER]: hostServer }) };
  // Only Claude knows the servers of plugins and of the user's account.
  const strict = launch.mcpServers === 'all' && launch.permissions !== 'read-only' ? [] : ['--strict-mcp-config'];
  if (Object.keys(mcpServers).length === 0) return strict;
  // In a file, since they may hold keys.
  const path = join(launch.scratch, 'servers.json');
  writeFileSync(path, JSON.stringify({ mcpServers }), { mode: 0o600 });
  return [`--mcp-config=${path}`, ...strict];
}

function permissionArguments({ permissions, oneShot, utility, hostServer }: Launch): string[] {
  const tools = [
    ...READING_TOOLS,
    ...(oneShot ? [] : SESSION_TOOLS),
    ...(permissions === 'read-only' ? [] : ACTING_TOOLS),
  ];
  const named = ['--tools', utility ? '' : tools.join(',')];
  if (permissions === 'read-only') return ['--permission-mode', 'dontAsk', ...named, '--allowedTools', 'Skill'];
  const routed = [...named, '--permission-prompt-tool', 'stdio'];
  const ours = hostServer ? ['--allowedTools', `mcp__${HOST_SERVER}`] : [];
  if (permissions === 'ask') return ['--permission-mode', 'default', ...routed, ...ours];
  // Allowing Edit or Write by name would allow them everywhere.
  return ['--permission-mode', 'acceptEdits', ...routed, '--allowedTools', 'Bash,WebFetch,WebSearch,Skill'];
}

function sandbox(launch: Launch): object {
  const { denyRead, denyWrite, deniedDomains, allowedDomains = ['*'] } = sandboxLimits(launch);
  const allowWrite = writableCaches(launch).concat(lfsDetour(launch)?.folder ?? []);
  return {
    enabled: true,
    allowUnsandboxedCommands: false,
    filesystem: { allowWrite, denyRead, denyWrite: [...guardedPaths(launch), ...denyWrite] },
    network: { allowedDomains, deniedDomains, allowLocalBinding: true },
  };
}
