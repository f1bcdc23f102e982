import { basename } from 'node:path';
import type { Launch, Program } from '../../channel.ts';
import type { SetupNote } from '../../contract.ts';
import type { Dialect } from '../dialect.ts';
import { opencode } from './opencode.ts';
import { qwen } from './qwen.ts';

function outOfOurHands({ backend, mcpServers = 'all' }: Launch): SetupNote[] {
  const servers = `mcp_servers has no hold on ${backend}, which starts the servers of its own settings.`;
  return [
    { level: mcpServers === 'all' ? 'info' : 'warn', text: servers },
    { level: 'info', text: "trust_repository has no hold on it: it decides for itself on a repository's settings." },
  ];
}

const copilot: Dialect = {
  names: ['Copilot', 'copilot'],
  mode: 'agent',
  askingOptions: { allow_all: 'off' },
  asks: true,
  usage: 'since-start',
  aside: /^(?:Info|Warning|Error): /,
  notes: outOfOurHands,
  terminal: async (_launch, context) => ({ args: [`--resume=${context}`] }),
};

const claudeAdapter: Dialect = {
  names: ['@agentclientprotocol/claude-agent-acp', 'claude-agent-acp'],
  mode: 'default',
  asks: true,
  aside: /^\s*\*\*Warning:\*\*/,
  notes: outOfOurHands,
};

export const DIALECTS = { opencode, qwen, copilot, 'claude-agent-acp': claudeAdapter };

const UNKNOWN: Dialect = { notes: outOfOurHands };
/** By command line, so that an agent behind a wrapper is started twice only once. */
const recognised = new Map<string, Dialect>();
const keyOf = ({ command, args }: Program): string => JSON.stringify([command, args]);
const named = (name = ''): Dialect | undefined => Object.values(DIALECTS).find(({ names }) => names?.includes(name));

export function dialectOf(program: Program): Dialect {
  return recognised.get(keyOf(program)) ?? named(basename(program.command)) ?? UNKNOWN;
}

/** By the name that the agent gave in its greeting. */
export function recognise(program: Program, name: string | undefined): Dialect | undefined {
  const dialect = named(name);
  if (dialect) recognised.set(keyOf(program), dialect);
  return dialect;
}
