import { join } from 'node:path';
import * as z from 'zod';
import type { Launch } from '../../channel.ts';
import { readJson, stateFile } from './user-files.ts';

const definitions = z.record(z.string(), z.unknown()).catch({});
const names = z.array(z.string()).catch([]);
const serverFile = z.object({ mcpServers: definitions });
const projectState = serverFile.extend({ disabledMcpServers: names, disabledMcpjsonServers: names });
const userState = serverFile.extend({ projects: z.record(z.string(), z.unknown()).catch({}) });

export interface Server {
  name: string;
  definition: unknown;
  /** Why it does not run, if it does not. */
  off?: string;
}

/** Every MCP server that is set up for the checkout. Of two with one name, the later holds, as in Claude itself. */
export function knownServers(launch: Launch): Server[] {
  const { cwd, checkout, env, trusted, permissions, mcpServers: choice } = launch;
  const user = readJson(stateFile(env), userState);
  const local = projectState.safeParse(user?.projects[checkout]).data;
  const shared = readJson(join(cwd, '.mcp.json'), serverFile) ?? readJson(join(checkout, '.mcp.json'), serverFile);
  const disabled = [...(local?.disabledMcpServers ?? []), ...(local?.disabledMcpjsonServers ?? [])];

  const whyOff = (name: string, fromRepository: boolean): string | undefined => {
    if (fromRepository && !trusted) return 'the repository names it, and trust_repository is off';
    if (disabled.includes(name)) return 'you have disabled it in Claude';
    if (permissions === 'read-only') return 'a server could write, and the mode is read-only';
    if (choice === undefined) return fromRepository ? undefined : 'mcp_servers is not set';
    if (choice === 'none') return 'mcp_servers is none';
    return choice === 'all' || choice.includes(name) ? undefined : 'mcp_servers does not name it';
  };
  const servers = new Map<string, Server>();
  for (const source of [user, shared, local]) {
    for (const [name, definition] of Object.entries(source?.mcpServers ?? {})) {
      const off = whyOff(name, source === shared);
      if (!off || !servers.has(name)) servers.set(name, { name, definition, off });
    }
  }
  return [...servers.values()];
}

export function chosenServers(launch: Launch): Record<string, unknown> {
  // The user's state file can be megabytes long, and is not read when nothing could come of it.
  if (launch.mcpServers === 'none' || (launch.mcpServers === undefined && !launch.trusted)) return {};
  return Object.fromEntries(
    knownServers(launch).flatMap(({ name, definition, off }) => (off ? [] : [[name, definition]])),
  );
}

export function unknownServers(launch: Launch): string[] {
  if (!Array.isArray(launch.mcpServers)) return [];
  const known = knownServers(launch).map(({ name }) => name);
  return launch.mcpServers.filter((name) => !known.includes(name));
}
