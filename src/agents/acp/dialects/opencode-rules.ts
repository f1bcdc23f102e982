// No mode makes OpenCode ask, so we add rules. Its last matching rule wins, so ours must restate the user's denials.
import { join } from 'node:path';
import * as z from 'zod';
import type { Launch } from '../../channel.ts';
import { parseSettings, readSettings } from '../../settings-file.ts';
import { homeOf } from './standing.ts';

const action = z.enum(['allow', 'ask', 'deny']);
type Action = z.infer<typeof action>;
type Rules = Record<string, Record<string, Action>>;

const patterns = z.union([action.transform((each) => ({ '*': each })), z.record(z.string(), action)]);
const permission = z
  .union([action.transform((each) => ({ '*': { '*': each } })), z.record(z.string(), patterns.catch({}))])
  .catch({});
const config = z
  .object({
    permission,
    tools: z.record(z.string(), z.boolean()).catch({}),
    agent: z.object({ build: z.object({ permission }) }).catch({ build: { permission: {} } }),
    mcp: z.record(z.string(), z.looseObject({})).catch({}),
  })
  .catch({ permission: {}, tools: {}, agent: { build: { permission: {} } }, mcp: {} });
export type Config = z.infer<typeof config>;

const FILES = ['opencode.json', 'opencode.jsonc'];
const WRITING_TOOLS = ['bash', 'edit', 'task'];

export function projectConfigs(folder: string): Config[] {
  const paths = [folder, join(folder, '.opencode')].flatMap((each) => FILES.map((name) => join(each, name)));
  return paths.map((path) => config.parse(readSettings(path)));
}

export function userConfigs(launch: Launch): Config[] {
  const { XDG_CONFIG_HOME, OPENCODE_CONFIG, OPENCODE_CONFIG_DIR, OPENCODE_CONFIG_CONTENT, OPENCODE_PERMISSION } =
    launch.env;
  const home = homeOf(launch);
  const folders = [
    join(XDG_CONFIG_HOME || join(home, '.config'), 'opencode'),
    join(home, '.opencode'),
    OPENCODE_CONFIG_DIR,
  ];
  const paths = folders.flatMap((folder) =>
    folder ? ['config.json', ...FILES].map((name) => join(folder, name)) : [],
  );
  const files = [...paths, ...(OPENCODE_CONFIG ? [OPENCODE_CONFIG] : [])].map(readSettings);
  const variables = [parseSettings(OPENCODE_CONFIG_CONTENT), { permission: parseSettings(OPENCODE_PERMISSION) }];
  return [...files, ...variables].map((each) => config.parse(each));
}

/** In OpenCode's order: those for all agents, then those of the main one. */
function rulesOf(configs: Config[]): [tool: string, pattern: string, action: Action][] {
  const switchedOff = ({ tools }: Config): Rules =>
    Object.fromEntries(
      Object.keys(tools).flatMap((tool) =>
        tools[tool] ? [] : [[/^(write|patch)$/.test(tool) ? 'edit' : tool, { '*': 'deny' }]],
      ),
    );
  const sets: Rules[] = [
    ...configs.flatMap((each) => [switchedOff(each), each.permission]),
    ...configs.map((each) => each.agent.build.permission),
  ];
  return sets
    .flatMap(Object.entries<Rules[string]>)
    .flatMap(([tool, rules]) =>
      Object.entries(rules).map(([pattern, decided]): [string, string, Action] => [tool, pattern, decided]),
    );
}

function covers(wildcard: string, tool: string): boolean {
  return new RegExp(
    `^${wildcard
      .replace(/[^\w*?]/g, '\\$&')
      .replaceAll('*', '.*')
      .replaceAll('?', '.')}$`,
  ).test(tool);
}

/**
 * `loaded` are the settings that OpenCode reads, and `unloaded` those of which only the denials count.
 * Our keys end in stars. They match the same tools, and being new they come after the user's instead of replacing them.
 */
export function addedRules({ permissions }: Launch, loaded: Config[], unloaded: Config[]): Rules {
  const added: Rules = {};
  const put = (key: string, pattern: string, decided: Action): void => {
    const rules = (added[key] ??= {});
    delete rules[pattern];
    rules[pattern] = decided;
  };
  const servers = [...loaded, ...unloaded].flatMap(({ mcp }) =>
    Object.keys(mcp).map((name) => `${name.replace(/[^\w-]/g, '_')}_`),
  );
  for (const tool of permissions === 'ask' ? [...WRITING_TOOLS, ...servers] : []) {
    put(`${tool}**`, '*', 'ask');
    for (const [wildcard, pattern, decided] of rulesOf(loaded)) {
      if (covers(wildcard, tool)) put(`${tool}**`, pattern, decided === 'allow' && pattern === '*' ? 'ask' : decided);
      else if (decided === 'deny' && wildcard.startsWith(tool)) put(`${wildcard}***`, pattern, 'deny');
    }
  }
  // `*_*` is every server's tools.
  for (const tool of permissions === 'read-only' ? [...WRITING_TOOLS, '*_'] : []) put(`${tool}**`, '*', 'deny');
  for (const [tool, pattern, decided] of rulesOf(unloaded)) if (decided === 'deny') put(`${tool}***`, pattern, 'deny');
  return added;
}
