// The setting `mcp_servers`, for a backend in which unset means all.
import type { ServerChoice, SetupNote } from './contract.ts';

/** The name of `Launch.hostServer`. */
export const HOST_SERVER = 'agentty';

export function isChosen(name: string, choice: ServerChoice = 'all'): boolean {
  return choice === 'all' || (choice !== 'none' && choice.includes(name));
}

export function serverNotes(known: string[], choice: ServerChoice | undefined): SetupNote[] {
  const on = known.filter((name) => isChosen(name, choice));
  const off = known.filter((name) => !on.includes(name));
  return [
    ...(on.length > 0 ? [{ level: 'ok' as const, text: `MCP servers on: ${on.join(', ')}.` }] : []),
    ...(off.length > 0
      ? [{ level: 'info' as const, text: `MCP servers off, by mcp_servers: ${off.join(', ')}.` }]
      : []),
  ];
}
