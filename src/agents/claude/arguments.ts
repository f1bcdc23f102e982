import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../domain/caller.ts';
import { responseJsonSchema } from '../../protocol/response.ts';
import type { Exchange, Launch, Program } from '../channel.ts';
import { isWithin, writableCaches } from '../sandbox.ts';

export const STREAMING = ['-p', '--verbose', '--input-format', 'stream-json', '--output-format', 'stream-json'];

// Named, since the default set can schedule work, and create worktrees inside the user's checkout.
const READING_TOOLS = 'Read,Glob,Grep';
const ALL_TOOLS = `${READING_TOOLS},Bash,Edit,Write,NotebookEdit,WebFetch,WebSearch`;
const CHANGING_GIT = ['commit', 'push', 'rebase', 'merge', 'reset', 'switch', 'stash', 'worktree', 'update-ref'];

/** Processes that share a temporary folder delete each other's settings files, and a sandbox then fails to start. */
export function withOwnScratch(program: Program): Program {
  return { ...program, env: { ...program.env, CLAUDE_CODE_TMPDIR: program.scratch } };
}

export function claudeEnvironment(launch: Launch): Environment {
  const { env } = withOwnScratch(launch);
  // This one would override the session's reasoning level.
  const { CLAUDE_CODE_EFFORT_LEVEL: _effort, ...inherited } = env;
  return {
    // By default a refused key is retried for three minutes.
    CLAUDE_CODE_MAX_RETRIES: '6',
    ...inherited,
    // A background task would start another turn after this one's result.
    CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
    // `@path` in a diff or a reviewer's comment would attach any file of the user's, unasked.
    CLAUDE_CODE_DISABLE_FILE_MENTIONS: '1',
  };
}

export function claudeArguments(launch: Launch, { resume, model, reasoning }: Exchange, sandboxed: boolean): string[] {
  const settings = { permissions: { deny: denyRules(launch) }, ...(sandboxed && { sandbox: sandbox(launch) }) };
  return [
    STREAMING,
    [`--model=${model}`, '--effort', reasoning],
    ['--json-schema', JSON.stringify(responseJsonSchema('lenient'))],
    ['--settings', JSON.stringify(settings)],
    resume ? ['--resume', resume] : [],
    launch.oneShot ? ['--no-session-persistence'] : [],
    repositoryArguments(launch),
    permissionArguments(launch),
  ].flat();
}

function repositoryArguments({ repositorySettings, permissions, cwd }: Launch): string[] {
  if (repositorySettings === 'ignore') return ['--strict-mcp-config', '--setting-sources', 'user'];
  const servers = join(cwd, '.mcp.json');
  const wanted = repositorySettings === 'load' && permissions !== 'read-only';
  const load = wanted && statSync(servers, { throwIfNoEntry: false })?.size;
  return [...(load ? ['--mcp-config', servers] : []), '--strict-mcp-config'];
}

function permissionArguments({ permissions }: Launch): string[] {
  if (permissions === 'read-only') return ['--permission-mode', 'dontAsk', '--tools', READING_TOOLS];
  const routed = ['--tools', ALL_TOOLS, '--permission-prompt-tool', 'stdio'];
  if (permissions === 'ask') return ['--permission-mode', 'default', ...routed];
  // Allowing Edit or Write by name would allow them everywhere.
  return ['--permission-mode', 'acceptEdits', ...routed, '--allowedTools', 'Bash,WebFetch,WebSearch'];
}

/** A rule for a checkout that holds the worktree would bar the worktree too. */
function guardedPaths({ protectedPaths, cwd }: Launch): string[] {
  return protectedPaths.filter((path) => !isWithin(cwd, path));
}

function denyRules(launch: Launch): string[] {
  return [
    ...CHANGING_GIT.flatMap((verb) => [`Bash(git ${verb} *)`, `Bash(git -* ${verb} *)`]),
    ...guardedPaths(launch).map((path) => `Edit(/${path.replace(/[\\*?[\]]/g, '\\$&')}/**)`),
  ];
}

function sandbox(launch: Launch): object {
  return {
    enabled: true,
    allowUnsandboxedCommands: false,
    filesystem: { allowWrite: writableCaches(launch), denyWrite: guardedPaths(launch) },
    network: { allowedDomains: ['*'], allowLocalBinding: true },
  };
}
