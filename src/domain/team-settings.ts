// `.agentty.json`: project settings that a repository suggests to everyone who works in it.
import stripJsonComments from 'strip-json-comments';
import * as z from 'zod';
import { messageOf } from './errors.ts';
import { parseSetting, SETTING_KEYS, SETTINGS, type SettingKey, type Settings } from './settings.ts';

export const TEAM_FILE = '.agentty.json';

export interface TeamSettings {
  values: Partial<Settings>;
  /** Whole sentences. What they are about is left out of `values`. */
  problems: string[];
}

const always = (): boolean => true;
const atMostDefault = (key: SettingKey) => (value: unknown) => Number(value) <= Number(SETTINGS[key].default);

/** Values that run no command, spend nothing and loosen no guard. Any other needs trust, unless it is the default. */
const HARMLESS: { [Key in SettingKey]?: (value: NonNullable<Settings[Key]>) => boolean } = {
  reasoning: (level) => level === 'low' || level === 'medium',
  permissions: (mode) => mode !== 'auto',
  max_running_turns: always,
  command_timeout: always,
  check_repairs: atMostDefault('check_repairs'),
  branch_prefix: (prefix) => /^\w[\w/-]*$/.test(prefix),
  auto_fetch: always,
  start_from: always,
  forge: (forge) => forge === 'none',
  retention_days: (days) => days >= SETTINGS.retention_days.default,
};

export function needsTrust(key: SettingKey, value: unknown): boolean {
  const isHarmless = HARMLESS[key] as ((value: unknown) => boolean) | undefined;
  return value !== SETTINGS[key].default && !isHarmless?.(value);
}

/** Splits the file's settings into those that count, and those that wait for the user's trust. */
export function sortByTrust(
  { values, problems }: TeamSettings,
  trusted: Partial<Settings>,
): { applied: Partial<Settings>; untrusted: Partial<Settings> } {
  const [applied, untrusted]: [Record<string, unknown>, Record<string, unknown>] = [{}, {}];
  for (const [key, value] of Object.entries(values) as [SettingKey, unknown][])
    (needsTrust(key, value) && trusted[key] !== value ? untrusted : applied)[key] = value;
  // An edit or a typing error must not let work land unchecked.
  if (trusted.check_command && (untrusted.check_command || problems.length > 0))
    applied.check_command ??= trusted.check_command;
  return { applied, untrusted };
}

/** JSON, with comments and trailing commas allowed. */
export function parseTeamSettings(text: string): TeamSettings {
  const json = stripJsonComments(text, { trailingCommas: true });
  let data: unknown;
  try {
    data = json.trim() ? JSON.parse(json) : {};
  } catch (error) {
    return { values: {}, problems: [`${TEAM_FILE} is not valid JSON, so it is ignored: ${located(error, json)}.`] };
  }
  const table = z.record(z.string(), z.unknown()).safeParse(data);
  if (!table.success) return { values: {}, problems: [`${TEAM_FILE} must hold one object of settings.`] };
  const [values, problems]: [Record<string, unknown>, string[]] = [{}, []];
  for (const [name, input] of Object.entries(table.data)) {
    if (name === '$schema') continue;
    try {
      if (!Object.hasOwn(SETTINGS, name))
        throw new Error(`there is no setting ${JSON.stringify(name)}. Did you mean "${nearestKey(name)}"?`);
      const { key, value } = parseSetting(name, input);
      if (value !== undefined) values[key] = value;
    } catch (error) {
      problems.push(`${TEAM_FILE}: ${messageOf(error)}`);
    }
  }
  return { values, problems };
}

function located(error: unknown, json: string): string {
  return messageOf(error)
    .replace(/\s+/g, ' ')
    .replace(/in JSON at position (\d+).*/, (_, at: string) => `on line ${json.slice(0, +at).split('\n').length}`);
}

function nearestKey(name: string): SettingKey | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '');
  const typed = plain(name.slice(0, 100));
  // "setup" is nearer to setup_command than its few letters say.
  const cost = (key: string): number => editDistance(typed, plain(key)) / (plain(key).startsWith(typed) ? 100 : 1);
  return SETTING_KEYS.toSorted((one, other) => cost(one) - cost(other))[0];
}

function editDistance(one: string, other: string): number {
  let row = Array.from({ length: other.length + 1 }, (_, index) => index);
  for (const [index, letter] of [...one].entries()) {
    const next = [index + 1];
    for (const [at, theirs] of [...other].entries())
      next.push(Math.min((row[at] ?? 0) + Number(letter !== theirs), (row[at + 1] ?? 0) + 1, (next[at] ?? 0) + 1));
    row = next;
  }
  return row.at(-1) ?? 0;
}

/** The content of schema/agentty.schema.json. */
export function teamFileSchema(): object {
  const properties = SETTING_KEYS.map((key) => {
    const { schema, description, default: fallback, kind } = SETTINGS[key];
    const { $schema: _dialect, ...shape } = z.toJSONSchema(kind === 'boolean' ? z.boolean() : schema);
    return [key, { description, ...shape, default: fallback }];
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Project settings of agentty.nvim',
    type: 'object',
    allowComments: true,
    allowTrailingCommas: true,
    additionalProperties: false,
    properties: { $schema: { type: 'string' }, ...Object.fromEntries(properties) },
  };
}
