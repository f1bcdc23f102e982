import { parseArgs } from 'node:util';
import { messageOf } from '../domain/errors.ts';
import { UsageError } from './exit.ts';

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;

const OPTIONS = {
  all: flag,
  base: text,
  config: text,
  file: text,
  from: text,
  help: { ...flag, short: 'h' },
  json: flag,
  message: text,
  model: text,
  parent: text,
  project: text,
  timeout: text,
  turn: text,
  version: flag,
  wait: flag,
};

export type Options = ReturnType<typeof parseArguments>['values'];

export const USAGE = `Usage: agentty-nvim COMMAND [--json] [--config FILE]

  create [PROMPT] [--project DIR] [--model BACKEND/ID] [--base BRANCH]
         [--from BRANCH|NUMBER|URL | --parent ID]
                              start a session and print its id
  list [--project DIR | --all]
                              the sessions of this repository, or of all
  show ID                     a session and its transcript
  reply ID [PROMPT]           send the next prompt
  wait ID...                  wait until the sessions' work is over
  diff ID [--turn N]          print the changes as a patch
  merge ID [--message TEXT]   land the work on the base branch, and wait
  admit ID PATH...            take held paths in
  host stop                   stop the host, interrupting any turns

The prompt is the arguments, --file FILE, or else standard input.
create and reply take --wait. Whatever waits takes --timeout SECONDS.

Exit codes: 0 done, 1 failed or refused, 2 bad usage, 3 the agent needs you,
4 timed out, 5 the host cannot be reached.`;

export function parseArguments(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export function numberOption(options: Options, name: 'timeout' | 'turn'): number | undefined {
  const value = options[name];
  if (value === undefined) return undefined;
  const [pattern, wanted] = name === 'turn' ? [/^[1-9]\d*$/, 'a number from 1'] : [/^\d+(\.\d+)?$/, 'seconds'];
  if (!pattern.test(value)) throw new UsageError(`--${name} takes ${wanted}, not "${value}".`);
  return Number(value);
}
