import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseEnv } from 'node:util';
import type { Environment } from '../../domain/caller.ts';
import type { Start } from '../acp/dialect.ts';
import { serverFlag, withProjectInstructions } from '../acp/dialects/standing.ts';
import { OWN_MODEL } from '../acp/own-model.ts';
import type { Launch, Program } from '../channel.ts';
import { isChosen } from '../servers.ts';
import { readText } from '../settings-file.ts';
import { gemini } from './index.ts';
import { policyArguments } from './policy.ts';
import { projectSettings, userFolder, userSettings, type Server } from './settings.ts';

/** Distrust is also the one way to keep the user's hooks from running for a title. */
const isTrusted = (launch: Launch): boolean => launch.repositorySettings !== 'ignore' && !launch.utility;

export function environment(program: Program, trusted: boolean): Environment {
  // Without trust Gemini passes over the user's own file, which may hold their key.
  const own = trusted ? {} : parseEnv(readText(join(userFolder(program), '.env')) ?? '');
  const unset = Object.entries({ GEMINI_CLI_NO_RELAUNCH: 'true', ...own }).filter(([name]) => !(name in program.env));
  // Its sandbox would read our first request as a prompt.
  return { ...Object.fromEntries(unset), GEMINI_SANDBOX: 'false', GEMINI_CLI_TRUST_WORKSPACE: String(trusted) };
}

/** What a turn and the terminal have in common. */
export function guarded(launch: Launch, model: string): Required<Pick<Start, 'args' | 'env'>> {
  return {
    args: [
      ...(model === OWN_MODEL ? [] : [`--model=${model}`]),
      ...policyArguments(launch),
      ...serverFlag(launch, userSettings(launch).mcp),
    ],
    env: environment(launch, isTrusted(launch)),
  };
}

export function start(launch: Launch, model: string): Start {
  const { args, env } = guarded(launch, model);
  const trusted = isTrusted(launch);
  // An untrusted folder has no `yolo`. There Gemini asks, and the channel says yes.
  const mode = `--approval-mode=${launch.permissions === 'auto' && trusted ? 'yolo' : 'default'}`;
  return {
    args: ['--acp', mode, ...args, ...(trusted ? [`--include-directories=${instructionFolder(launch)}`] : [])],
    env,
    // On starting, Gemini deletes the still-empty chats of its folder, such as that of a first turn beside this prompt.
    cwd: launch.oneShot ? launch.nowhere : launch.cwd,
    mcpServers: Object.entries(checkoutServers(launch)).map(([name, server]) => asAcpServer(name, server, launch.env)),
    preface: trusted ? undefined : withProjectInstructions(gemini, launch),
  };
}

/** Gemini keeps the instruction files of a trusted folder through a compaction, under whatever name it looks for. */
function instructionFolder(launch: Launch): string {
  const folder = join(launch.scratch, 'instructions');
  const [name = 'GEMINI.md'] =
    projectSettings(launch.cwd).context?.fileName ?? userSettings(launch).context?.fileName ?? [];
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, basename(name)), launch.instructions);
  return folder;
}

/** Those that the worktree lacks, as when git ignores the file. */
export function checkoutServers({ trusted, cwd, checkout, mcpServers }: Launch): Record<string, Server> {
  const present = projectSettings(cwd).mcpServers ?? {};
  const servers = Object.entries((trusted && projectSettings(checkout).mcpServers) || {});
  return Object.fromEntries(servers.filter(([name]) => !(name in present) && isChosen(name, mcpServers)));
}

function asAcpServer(
  name: string,
  { command, args = [], env, url, httpUrl, type, headers }: Server,
  variables: Environment,
): object {
  const expand = (text: string): string =>
    text.replace(/\$(?:(\w+)|\{(\w+)\})/g, (whole, bare, braced) => variables[bare ?? braced] ?? whole);
  const pairs = (values: Record<string, string>): object[] =>
    Object.entries(values).map(([key, value]) => ({ name: key, value: expand(value) }));
  if (command) return { name, command: expand(command), args: args.map(expand), env: pairs(env) };
  return { name, type: type === 'sse' ? 'sse' : 'http', url: expand(httpUrl ?? url ?? ''), headers: pairs(headers) };
}
