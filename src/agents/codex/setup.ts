// The user's servers, and what of their set-up is on and off.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Launch } from '../channel.ts';
import type { SetupNote } from '../contract.ts';
import type { Rpc } from '../rpc.ts';
import { isChosen, serverNotes } from '../servers.ts';
import { readSettings } from '../settings-file.ts';
import { riskySettings, ruleFiles } from './repository.ts';
import { readConfig, type Config } from './server.ts';

const projectConfig = z.object({ mcp_servers: z.record(z.string(), z.looseObject({})) }).catch({ mcp_servers: {} });
const hook = z.object({ enabled: z.boolean(), trustStatus: z.string(), sourcePath: z.string() });
const hookList = z.object({ data: z.array(z.object({ hooks: z.array(hook) })) });

/** Those that Codex does not see from the worktree, as when git ignores the file. */
function checkoutServers({ checkout }: Launch, config: Config): [string, object][] {
  const { mcp_servers: servers } = projectConfig.parse(readSettings(join(checkout, '.codex', 'config.toml')));
  return Object.entries(servers).filter(([name]) => !(name in config.mcp_servers));
}

export function serverOverrides(launch: Launch, config: Config): Record<string, object> {
  const unwanted = Object.keys(config.mcp_servers).filter((name) => !isChosen(name, launch.mcpServers));
  const carried = launch.trusted
    ? checkoutServers(launch, config).filter(([name]) => isChosen(name, launch.mcpServers))
    : [];
  return Object.fromEntries([...unwanted.map((name) => [name, { enabled: false }]), ...carried]);
}

export function repositoryNotes(launch: Launch, config: Config): SetupNote[] {
  const { cwd, checkout, repositorySettings, trusted } = launch;
  const notes: SetupNote[] = [];
  const rules = ruleFiles(cwd).join(', ');
  if (repositorySettings === 'ignore' && rules) {
    const why = `Codex cannot apply them without ${riskySettings(cwd).join(', ')}, which could allow or run a command`;
    notes.push({ level: 'warn', text: `The rules in ${rules} are off: ${why}. Set trust_repository to apply them.` });
  } else if (rules) notes.push({ level: 'ok', text: `The rules in ${rules} are on.` });
  const absent = ruleFiles(checkout).filter((path) => !existsSync(join(cwd, path)));
  if (absent.length > 0) {
    const remedy = 'Commit them, name them in include_files, or move them to ~/.codex/rules.';
    notes.push({
      level: 'warn',
      text: `The rules in the checkout's ${absent.join(', ')} are off: the worktree lacks them. ${remedy}`,
    });
  }
  const servers = trusted
    ? ''
    : checkoutServers(launch, config)
        .map(([name]) => name)
        .join(', ');
  const level = repositorySettings === 'ignore' ? 'info' : 'warn';
  if (servers)
    notes.push({ level, text: `MCP servers of .codex/config.toml, off until trust_repository is set: ${servers}.` });
  return notes;
}

export async function setupNotes(rpc: Rpc, launch: Launch): Promise<SetupNote[]> {
  const [config, { data }] = await Promise.all([
    readConfig(rpc, launch.cwd),
    rpc.call('hooks/list', { cwds: [launch.cwd] }, hookList),
  ]);
  const enabled = Object.keys(config.mcp_servers).filter((name) => config.mcp_servers[name]?.enabled);
  const carried = launch.trusted ? checkoutServers(launch, config).map(([name]) => name) : [];
  const waiting = data
    .flatMap(({ hooks }) => hooks)
    .filter(({ enabled: on, trustStatus }) => on && !/^(trusted|managed)$/.test(trustStatus));
  return [
    {
      level: 'ok',
      text: 'Your rules, skills, saved prompts and subagents are on, and the hooks that you have trusted in Codex.',
    },
    ...[...new Set(waiting.map(({ sourcePath }) => sourcePath))].map((path): SetupNote => ({
      level: 'warn',
      text: `Hooks in ${path} are off until you trust them, with /hooks in Codex.`,
    })),
    ...serverNotes([...enabled, ...carried], launch.mcpServers),
    ...repositoryNotes(launch, config),
  ];
}
