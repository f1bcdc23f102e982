import { plural } from '../../../domain/text.ts';
import type { Launch } from '../../channel.ts';
import type { SetupNote } from '../../contract.ts';
import { sandboxWanted } from '../../sandbox.ts';
import { brokenSettings, localHooks, ownsLocalSettings, repositoryRules } from './guards.ts';
import { reachesPorts } from '../prelude.ts';
import { sandboxObstacle } from '../sandbox-probe.ts';
import { knownServers, unknownServers } from './servers.ts';
import { unloadedExtensions } from './unloaded.ts';

const note = (level: SetupNote['level'], text: string): SetupNote => ({ level, text });

/** What a turn should tell of as it starts. */
export function setupWarnings(launch: Launch): string[] {
  const folders = launch.repositorySettings === 'ignore' ? unloadedExtensions(launch) : [];
  const off = `Claude does not load ${folders.join(', ')} until you set trust_repository in :Agentty settings.`;
  return [...brokenSettings(launch), ...(folders.length > 0 ? [off] : [])];
}

export async function describeSetup(launch: Launch): Promise<SetupNote[]> {
  const { deny, ask } = repositoryRules(launch);
  const rules = deny.length + ask.length;
  return [
    ...brokenSettings(launch).map((text) => note('warn', text)),
    note('ok', 'Your own skills, commands, subagents, hooks and permission rules are on.'),
    ...(await repositoryNotes(launch)),
    ...(rules > 0
      ? [note('ok', `In force from the repository's settings: ${plural(rules, 'deny or ask rule')}.`)]
      : []),
    ...knownServers(launch).map(({ name, off }) =>
      off ? note('info', `The MCP server ${name} is off: ${off}.`) : note('ok', `The MCP server ${name} is on.`),
    ),
    ...unknownServers(launch).map((name) => note('info', `mcp_servers names ${name}, which is not set up for Claude.`)),
    ...(await sandboxNotes(launch)),
  ];
}

async function repositoryNotes(launch: Launch): Promise<SetupNote[]> {
  if (launch.trusted) return [note('ok', "The repository's settings, hooks, skills, commands and subagents are on.")];
  const own = await ownsLocalSettings(launch);
  const hooks = own && localHooks(launch) ? [note('ok', 'Your hooks in .claude/settings.local.json are on.')] : [];
  if (own && launch.repositorySettings === 'none') return hooks;
  const off =
    "The repository's hooks, allow rules, skills, commands and subagents are off: trust_repository is not set.";
  return [note('info', off), ...hooks];
}

async function sandboxNotes(launch: Launch): Promise<SetupNote[]> {
  if (launch.permissions !== 'auto') return [];
  const obstacle = sandboxWanted(launch) ? await sandboxObstacle(launch) : 'AGENTTY_SANDBOX is off';
  if (obstacle) return [note('warn', `Commands are not confined: ${obstacle}`)];
  const barred = "They cannot reach a session's app: your sandbox settings do not allow the host localhost.";
  return [note('ok', 'Commands run in its sandbox.'), ...(reachesPorts(launch) ? [] : [note('info', barred)])];
}
