// What the dialects share in dealing with a repository's settings and the user's servers.
import { homedir } from 'node:os';
import * as z from 'zod';
import type { Backend } from '../../backend.ts';
import type { Launch, Program } from '../../channel.ts';
import { projectInstructions, settingsFiles } from '../../repository-settings.ts';
import { HOST_SERVER } from '../../servers.ts';

export const names = z.array(z.string()).optional().catch(undefined);
export const homeOf = ({ env }: Program): string => env.HOME || homedir();

/** The repository's settings files that must stay off. An agent under another name comes without that verdict. */
export function ignoredSettings(backend: Backend, { trusted, cwd }: Launch): string[] {
  return trusted ? [] : settingsFiles(backend, cwd);
}

/** The instructions for a process that is kept from the repository's settings, and so from its instruction files. */
export function withProjectInstructions(backend: Backend, launch: Launch): string {
  const project = launch.repositorySettings === 'ignore' ? '' : projectInstructions(backend, launch.cwd);
  return [launch.instructions, project].filter(Boolean).join('\n\n');
}

/** For Gemini and its kin, in which this flag overrides the user's own lists, and an empty list means all. */
export function serverFlag(
  { mcpServers: choice = 'all', hostServer }: Pick<Launch, 'mcpServers' | 'hostServer'>,
  own: { allowed?: string[]; excluded?: string[] } = {},
): string[] {
  if (choice === 'all') return [];
  const permitted = (name: string): boolean => !own.excluded?.includes(name) && (own.allowed?.includes(name) ?? true);
  const chosen = [...(choice === 'none' ? [] : choice.filter(permitted)), ...(hostServer ? [HOST_SERVER] : [])];
  return [`--allowed-mcp-server-names=${chosen.join(',') || 'agentty-none'}`];
}
