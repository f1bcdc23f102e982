import * as z from 'zod';
import { startChild } from '../../process/child.ts';
import type { Driver, Program } from '../channel.ts';
import { query } from '../line-process.ts';
import { settingsArguments, STREAMING, terminalArguments, withOwnScratch } from './arguments.ts';
import { ClaudeChannel } from './channel.ts';
import { conversations, recall } from './history.ts';
import { startClaude } from './process.ts';
import { describeSetup } from './user-setup/setup.ts';

const NO_HOOKS = { disableAllHooks: true };

const optional = z.string().optional();
const offer = z.object({
  models: z.array(z.object({ value: z.string(), displayName: z.string(), description: optional })),
  commands: z.array(z.object({ name: z.string(), description: optional, argumentHint: optional })).catch([]),
});

/** Asks no model, and runs no hook or server. */
async function askForOffer(program: Program, settings: string[]): Promise<z.infer<typeof offer>> {
  const cli = startClaude(withOwnScratch(program), [
    ...STREAMING,
    '--strict-mcp-config',
    '--no-session-persistence',
    ...settings,
  ]);
  return offer.parse(await query(program, cli, cli.request('initialize')));
}

export const driver: Driver = {
  open: (launch) => new ClaudeChannel(launch),
  setup: describeSetup,
  terminal: async (launch, context, model) => ({
    args: await terminalArguments(launch, context, model),
    env: { CLAUDE_CODE_TMPDIR: launch.scratch },
  }),
  conversations,
  recall,

  async models(program) {
    const { models } = await askForOffer(program, ['--settings', JSON.stringify(NO_HOOKS)]);
    return models.map(({ value, displayName, description }) => ({ id: value, name: displayName, description }));
  },

  async commands(launch) {
    const { commands } = await askForOffer(launch, await settingsArguments(launch, NO_HOOKS));
    return commands.map(({ name, description = '', argumentHint }) => ({
      name,
      description,
      hint: argumentHint || undefined,
    }));
  },

  async login(program) {
    const child = startChild(program.command, [...program.args, 'auth', 'status'], withOwnScratch(program));
    child.process.stdin.end();
    child.process.stderr.resume();
    const output = (await query(program, child, child.process.stdout.setEncoding('utf8').toArray())).join('');
    const loggedIn = /"loggedIn":\s*(true|false)/.exec(output)?.[1];
    if (!loggedIn) return { state: 'unknown', detail: '`claude auth status` gave no answer.' };
    if (loggedIn === 'false') return { state: 'logged-out', detail: 'It has no login and no key.' };
    return { state: 'logged-in', detail: 'It has a login or a key.' };
  },
};
