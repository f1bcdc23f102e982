import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Environment } from '../../../domain/caller.ts';
import type { Launch } from '../../channel.ts';
import { isChosen, serverNotes } from '../../servers.ts';
import { parseSettings } from '../../settings-file.ts';
import type { Dialect } from '../dialect.ts';
import { opencode as backend } from '../index.ts';
import { OWN_MODEL } from '../own-model.ts';
import { addedRules, projectConfigs, userConfigs, type Config } from './opencode-rules.ts';
import { ignoredSettings, withProjectInstructions } from './standing.ts';

const section = z.record(z.string(), z.unknown()).catch({});
/** The user may be using the variable that our settings go in. */
const inline = z.looseObject({
  permission: section,
  mcp: z.record(z.string(), section).catch({}),
  instructions: z.array(z.string()).catch([]),
  agent: z.looseObject({ build: z.looseObject({ permission: section }) }).catch({ build: { permission: {} } }),
});

interface Sources {
  ignored: boolean;
  loaded: Config[];
  unloaded: Config[];
  /** The servers that only the checkout's settings name, as when git ignores those. */
  carried: Config['mcp'];
  servers: string[];
}

function sourcesOf(launch: Launch): Sources {
  const ignored = ignoredSettings(backend, launch).length > 0;
  const [worktree, checkout] = [projectConfigs(launch.cwd), projectConfigs(launch.checkout)];
  const loaded = [...userConfigs(launch), ...(ignored ? [] : worktree)];
  const named = loaded.flatMap(({ mcp }) => Object.keys(mcp));
  const others = launch.trusted ? checkout.flatMap(({ mcp }) => Object.entries(mcp)) : [];
  const carried = Object.fromEntries(others.filter(([name]) => !named.includes(name)));
  // The exceptions to a denial are allow rules, which only the settings that it loads can make.
  const absent = checkout.filter((each, index) => ignored || JSON.stringify(each) !== JSON.stringify(worktree[index]));
  const unloaded = [...(ignored ? worktree : []), ...absent];
  return { ignored, loaded, unloaded, carried, servers: [...new Set([...named, ...Object.keys(carried)])] };
}

function environment(launch: Launch): Environment {
  const { ignored, loaded, unloaded, carried, servers } = sourcesOf(launch);
  const settings = inline.parse(section.parse(parseSettings(launch.env.OPENCODE_CONFIG_CONTENT)));
  const rules = addedRules(launch, loaded, unloaded);
  Object.assign(settings.permission, rules);
  Object.assign(settings.agent.build.permission, rules);
  Object.assign(settings.mcp, carried);
  for (const name of servers.filter((each) => !isChosen(each, launch.mcpServers)))
    settings.mcp[name] = { ...settings.mcp[name], enabled: false };
  const instructions = ignored ? withProjectInstructions(backend, launch) : launch.instructions;
  if (instructions) {
    const path = join(launch.scratch, 'instructions.md');
    writeFileSync(path, instructions);
    settings.instructions.push(path);
  }
  return {
    // OpenCode replaces `{env:…}` and `{file:…}` in the text, which a repository's rule must not bring about.
    OPENCODE_CONFIG_CONTENT: JSON.stringify(settings, (key, value) => (/\{(env|file):/.test(key) ? undefined : value)),
    ...(ignored && { OPENCODE_DISABLE_PROJECT_CONFIG: '1' }),
    ...(launch.oneShot && { OPENCODE_DB: ':memory:' }),
    ...(launch.utility && { OPENCODE_PURE: '1' }),
  };
}

export const opencode: Dialect = {
  names: ['OpenCode', 'opencode'],
  mode: 'build',
  asks: true,
  usage: 'last-request',
  start: (launch) => ({ env: environment(launch) }),
  startQuery: () => ({ env: { OPENCODE_DISABLE_PROJECT_CONFIG: '1' } }),
  commands: () => [{ name: 'compact', description: 'Summarise the conversation, to make room' }],
  notes(launch) {
    const { ignored, servers } = sourcesOf(launch);
    const off = `Of ${ignoredSettings(backend, launch).join(', ')} only the deny rules hold, until trust_repository is set.`;
    return [
      { level: 'ok', text: 'Your plugins, agents, commands and deny rules are on.' },
      ...serverNotes(servers, launch.mcpServers),
      ...(ignored ? [{ level: 'info' as const, text: off }] : []),
    ];
  },
  terminal: async (launch, context, model) => ({
    args: [`--session=${context}`, ...(model === OWN_MODEL ? [] : [`--model=${model}`])],
    env: environment({ ...launch, instructions: '', repositorySettings: 'none' }),
  }),
};
