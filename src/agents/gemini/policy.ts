// The rules that we add. They only deny or ask, so that none of them can outrank a guard of the user's.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import * as z from 'zod';
import type { Launch } from '../channel.ts';
import { namesIn, readSettings } from '../settings-file.ts';
import { projectSettings, userFolder, userSettings } from './settings.ts';

// Tighter than `plan` mode, which the model may ask to leave. Any other tool has to ask, and is refused.
const NOT_FOR_READING = [
  ...['write_file', 'replace', 'run_shell_command', 'web_fetch', 'save_memory', 'invoke_agent'],
  ...['enter_plan_mode', 'exit_plan_mode', 'mcp_*', 'discovered_tool_*'],
];
const HIGHEST = 999;
/** Naming servers on the command line also allows all their tools, at this priority. */
const NAMED_SERVERS = 100;

const policyFile = z
  .object({ rule: z.array(z.looseObject({ decision: z.string(), priority: z.number() })) })
  .catch({ rule: [] });

function userPolicies(launch: Launch): string[] {
  const project = launch.trusted ? projectSettings(launch.cwd).policyPaths : undefined;
  const paths = [...(userSettings(launch).policyPaths ?? []), ...(project ?? [])];
  return paths.length > 0 ? paths : [join(userFolder(launch), 'policies')];
}

function rulesForNamedServers(launch: Launch): object[] {
  const denials = userPolicies(launch)
    .map((path) => path.replace(/^~(?=\/)/, join(userFolder(launch), '..')))
    .flatMap((path) => (path.endsWith('.toml') ? path : namesIn(path).map((name) => join(path, name))))
    .flatMap((path) => policyFile.parse(readSettings(path)).rule)
    .filter((rule) => rule.decision === 'deny' && rule.priority <= NAMED_SERVERS + 1)
    .filter((rule) => rule.mcpName ?? String(rule.toolName).includes('mcp_'));
  return [
    { toolName: 'mcp_*', decision: 'ask_user', priority: NAMED_SERVERS + 1 },
    ...denials.map((rule) => ({ ...rule, priority: NAMED_SERVERS + 2 })),
  ];
}

/** `--policy` replaces the user's own, so those are named again. */
export function policyArguments(launch: Launch): string[] {
  const denied = [launch.cwd, launch.checkout]
    .map(projectSettings)
    .flatMap(({ tools, mcp }) => [...(tools?.exclude ?? []), ...(mcp?.excluded ?? []).map((name) => `mcp_${name}_*`)]);
  if (launch.permissions === 'read-only') denied.push(...NOT_FOR_READING);
  const rule = [
    ...[...new Set(denied)]
      .filter(Boolean)
      .map((tool) => ({ ...matcherOf(tool), decision: 'deny', priority: HIGHEST })),
    ...(Array.isArray(launch.mcpServers) ? rulesForNamedServers(launch) : []),
  ];
  if (rule.length === 0) return [];
  const path = join(launch.scratch, 'policy.toml');
  writeFileSync(path, stringify({ rule }));
  return [...userPolicies(launch), path].map((each) => `--policy=${each}`);
}

/** `run_shell_command(rm)` stands for the commands that start so. */
function matcherOf(tool: string): object {
  const commandPrefix = /^(?:run_shell_command|ShellTool)\((.+)\)$/.exec(tool)?.[1];
  return commandPrefix ? { toolName: 'run_shell_command', commandPrefix } : { toolName: tool };
}
