import type { Environment } from '../../domain/caller.ts';
import type { Launch } from '../channel.ts';
import { lfsDetour } from '../lfs.ts';
import { isWithin, sandboxWanted, writableCaches } from '../sandbox.ts';
import { HOST_SERVER, isChosen } from '../servers.ts';
import { ruleFiles } from './repository.ts';
import type { Config } from './server.ts';
import { serverOverrides } from './setup.ts';

const SESSION_VARIABLE = /^AGENTTY_(?:SESSION|WORKTREE|CHECKOUT|PORT)$/;
/** Like `never`, which however refuses every tool of a server that does not call itself harmless. */
const ONLY_SERVER_TOOLS = {
  granular: {
    mcp_elicitations: true,
    sandbox_approval: false,
    rules: false,
    skill_approval: false,
    request_permissions: false,
  },
};

/** By default a call is given up after a minute, and ours may wait for another session's turn. */
const HOST_SERVER_TERMS = { default_tools_approval_mode: 'approve', required: true, tool_timeout_sec: 24 * 3600 };

/** Overrides for this process alone: the user's config.toml stays as it is. */
export function serverArguments({ repositorySettings, cwd }: Launch): string[] {
  if (repositorySettings === 'none' && ruleFiles(cwd).length === 0) return [];
  const level = repositorySettings === 'ignore' ? 'untrusted' : 'trusted';
  return ['-c', `projects={${JSON.stringify(cwd)}={trust_level="${level}"}}`];
}

export function threadOptions(launch: Launch, config: Config): object {
  const { cwd, instructions, oneShot, utility, mcpServers, hostServer } = launch;
  return {
    cwd,
    // A thread that starts writable has Codex mark the user's checkout as trusted, in their config.toml.
    sandbox: 'read-only',
    approvalPolicy: 'never',
    // These replace the user's own.
    developerInstructions: [config.developer_instructions, instructions].filter(Boolean).join('\n\n'),
    config: {
      // With a goal, Codex starts turn after turn by itself.
      'features.goals': false,
      'tools.update_plan.enabled': true,
      'shell_environment_policy.set': commandVariables(launch),
      mcp_servers: {
        ...serverOverrides(launch, config),
        ...(hostServer && { [HOST_SERVER]: { ...hostServer, ...HOST_SERVER_TERMS } }),
      },
      ...(!isChosen('codex_apps', mcpServers) && { 'features.apps': false }),
      ...(oneShot && { notify: [] }),
      ...(utility && { 'features.hooks': false, 'features.plugins': false }),
    },
  };
}

/** The user's own policy may hand commands nothing of the environment. */
function commandVariables(launch: Launch): Environment {
  const { env } = launch;
  const lfs = sandboxWanted(launch) && lfsDetour(launch);
  return {
    ...Object.fromEntries(Object.entries(env).filter(([name]) => SESSION_VARIABLE.test(name))),
    ...(lfs && { GIT_CONFIG_PARAMETERS: `${env.GIT_CONFIG_PARAMETERS ?? ''} ${lfs.parameter}`.trim() }),
  };
}

export function turnPolicy(launch: Launch): object {
  const approvalPolicy = { auto: ONLY_SERVER_TOOLS, ask: 'untrusted', 'read-only': 'never' }[launch.permissions];
  const reviewer = launch.permissions === 'ask' && { approvalsReviewer: 'user' };
  return { approvalPolicy, sandboxPolicy: sandboxPolicy(launch), ...reviewer };
}

export function terminalArguments(launch: Launch, config: Config): string[] {
  const servers = Object.entries(serverOverrides(launch, config)).filter(([name]) => name in config.mcp_servers);
  const off = servers.map(([name]) => `${JSON.stringify(name)}={enabled=false}`).join(',');
  const mode = {
    auto: [],
    ask: ['--sandbox=read-only', '--ask-for-approval=on-request'],
    'read-only': ['--sandbox=read-only', '--ask-for-approval=never'],
  }[launch.permissions];
  return [...serverArguments(launch), ...(off ? ['-c', `mcp_servers={${off}}`] : []), ...mode];
}

function sandboxPolicy(launch: Launch): object {
  if (launch.permissions === 'read-only') return { type: 'readOnly' };
  if (!sandboxWanted(launch)) return { type: 'dangerFullAccess' };
  const holdsCheckout = (folder?: string): boolean =>
    Boolean(folder && launch.protectedPaths.some((path) => isWithin(path, folder.replace(/\/$/, ''))));
  return {
    type: 'workspaceWrite',
    networkAccess: true,
    writableRoots: writableCaches(launch).concat(lfsDetour(launch)?.folder ?? []),
    excludeSlashTmp: holdsCheckout('/tmp') || holdsCheckout('/private/tmp'),
    excludeTmpdirEnvVar: holdsCheckout(launch.env.TMPDIR),
  };
}
