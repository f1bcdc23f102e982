import * as z from 'zod';
import { UserError } from './errors.ts';
import { PERMISSION_MODES, REASONING_LEVELS } from './session.ts';

export const modelSchema = z
  .string()
  .regex(/^[\w.-]+\/[^\s-]\S*$/, 'a model is written backend/id, such as claude/opus');

interface Setting<Value> {
  kind: 'model' | 'choice' | 'text' | 'number' | 'boolean';
  description: string;
  default: Value;
  schema: z.ZodType<Value>;
  choices?: readonly string[];
}

function model(description: string): Setting<string | undefined> {
  return { kind: 'model', description, default: undefined, schema: modelSchema };
}

function text<Default extends string | undefined>(fallback: Default, description: string): Setting<string | Default> {
  const schema = z.string().refine((value) => !value.includes('\0'), 'it holds a NUL character');
  return { kind: 'text', description, default: fallback, schema };
}

function choice<const Choices extends readonly string[]>(
  choices: Choices,
  fallback: Choices[number],
  description: string,
): Setting<Choices[number]> {
  return { kind: 'choice', description, default: fallback, schema: z.enum(choices), choices };
}

function count(fallback: number, [least, most]: [number, number], description: string): Setting<number> {
  const digits = (value: unknown): unknown => (typeof value === 'string' && /^\s*\d+\s*$/.test(value) ? +value : value);
  const schema = z.preprocess(digits, z.int().min(least).max(most));
  return { kind: 'number', description, default: fallback, schema };
}

function flag(fallback: boolean, description: string): Setting<boolean> {
  const schema = z.union([z.boolean(), z.stringbool()], 'expected true or false');
  return { kind: 'boolean', description, default: fallback, schema };
}

function amount(description: string): Setting<number> {
  const decimal = (value: unknown): unknown =>
    typeof value === 'string' && /^\s*(\d+\.?\d*|\.\d+)\s*$/.test(value) ? +value : value;
  return { kind: 'number', description, default: 0, schema: z.preprocess(decimal, z.number().min(0)) };
}

const DAY_SECONDS = 86_400;

export const SETTINGS = {
  smart_model: model('Model of new sessions. Unset: the default of the first installed backend.'),
  fast_model: model("Model for titles and commit messages. Unset: the fast one of the session's backend."),
  review_model: model("Model for focused reviews. Unset: the session's own."),
  reasoning: choice(REASONING_LEVELS, 'high', 'Reasoning level, for backends that have one.'),
  permissions: choice(PERMISSION_MODES, 'auto', 'What an agent may do without asking.'),
  trust_repository: flag(false, "Run hooks and servers named in the repository's own agent settings."),
  mcp_servers: {
    ...text(
      undefined,
      "The agents' MCP servers that run: all, none, or names with commas. Unset: the backend's default.",
    ),
    schema: z.string().regex(/^[^,]*[^\s,][^,]*(,[^,]*[^\s,][^,]*)*$/, 'expected all, none, or names with commas'),
  } as Setting<string | undefined>,
  max_running_turns: count(0, [0, 1000], 'Turns that run at once; the others wait. 0: no limit.'),
  auto_review: flag(false, 'Run a focused review after each turn that changes files.'),
  start_from: choice(
    ['local', 'remote'],
    'local',
    'Start sessions at the base branch, or at its upstream, fetched first.',
  ),
  include_files: text(undefined, 'Ignored files to copy into new worktrees: gitignore patterns, with commas.'),
  setup_command: text(undefined, 'Shell command that installs what a worktree needs; run again when that changes.'),
  check_command: text(undefined, 'Shell command that must pass on the rebased work before it lands.'),
  run_command: text(undefined, "Shell command that runs the session's app, on $AGENTTY_PORT."),
  teardown_command: text(undefined, 'Shell command run in a worktree before it is removed.'),
  command_timeout: count(1800, [1, 7 * DAY_SECONDS], 'Seconds that the setup, check or teardown command may take.'),
  check_repairs: count(2, [0, 10], "The agent's tries at mending a check that fails in the merge queue."),
  land_repaired: flag(false, 'Land a repaired session without another look.'),
  parallel_checks: count(1, [1, 32], 'Merges that are built on one another and checked at once.'),
  large_file_mb: count(20, [1, 1_000_000], 'Megabytes above which a new file is held out of the commit.'),
  commit_style: choice(
    ['evolving', 'per_turn', 'manual'],
    'evolving',
    'One commit that each turn amends, one for each turn, or none until you commit.',
  ),
  merge_style: choice(['squash', 'rebase', 'merge'], 'squash', 'Land one commit, each commit, or a merge commit.'),
  branch_prefix: text('agentty/', "Start of each new session's branch name."),
  co_author: text(undefined, 'Co-authored-by trailer for commits, as `Name <address>`.'),
  auto_fetch: flag(true, 'Fetch about every 30 s while an editor has the project open.'),
  forge: choice(['auto', 'github', 'gitlab', 'none'], 'auto', 'Which forge the remote is, if its name does not say.'),
  forge_host: text(undefined, "The forge's web host, if the remote's URL does not say."),
  request_target: choice(['parent', 'fork'], 'parent', 'Where a request goes when the remote is a fork.'),
  fix_ci: flag(false, "Send a failed CI run's logs to the agent, at most check_repairs times in a row."),
  wait_for_limit: flag(false, 'Have a turn that meets a usage limit wait, and then go on.'),
  token_budget: count(0, [0, Number.MAX_SAFE_INTEGER], 'Tokens that one session may use. 0: no limit.'),
  cost_budget: amount('US dollars that one session may spend. 0: no limit.'),
  delegation: count(0, [0, 100], "Sessions that one session's agent may start."),
  notify_command: text(undefined, 'Shell command that gets each event as JSON on its standard input.'),
  retention_days: count(30, [1, 36_500], 'Days that cancelled, deleted and rewound work stays recoverable.'),
};

export type SettingKey = keyof typeof SETTINGS;
export type Settings = { [Key in SettingKey]: (typeof SETTINGS)[Key]['default'] };
export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

export function withDefaults(stored: Partial<Settings>): Settings {
  return Object.fromEntries(SETTING_KEYS.map((key) => [key, stored[key] ?? SETTINGS[key].default])) as Settings;
}

export function serverChoice(setting: string | undefined): 'all' | 'none' | string[] | undefined {
  const choice = setting?.trim();
  return choice === 'all' || choice === 'none' ? choice : choice?.split(',').map((name) => name.trim());
}

/** A missing or blank value comes back as `undefined`, which means the default. */
export function parseSetting(name: string, input: unknown): { key: SettingKey; value: Settings[SettingKey] } {
  const key = SETTING_KEYS.find((each) => each === name);
  if (!key) throw new UserError(`There is no setting "${name}". The settings are: ${SETTING_KEYS.join(', ')}.`);
  if (input === undefined || input === null || input === '') return { key, value: undefined };
  const parsed = SETTINGS[key].schema.safeParse(input);
  if (parsed.success) return { key, value: parsed.data };
  throw new UserError(`${key} cannot be ${JSON.stringify(input)}: ${parsed.error.issues[0]?.message}.`);
}
