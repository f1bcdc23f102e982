import * as z from 'zod';
import { startChild } from '../../process/child.ts';
import type { Driver } from '../channel.ts';
import type { ModelInfo } from '../contract.ts';
import { query, startLineProcess } from '../line-process.ts';
import { STREAMING, withOwnScratch } from './arguments.ts';
import { ClaudeChannel } from './channel.ts';

const model = z.object({ value: z.string(), displayName: z.string(), description: z.string().optional() });
const initialized = z.object({ response: z.object({ response: z.object({ models: z.array(model) }) }) });

export const driver: Driver = {
  open: (launch) => new ClaudeChannel(launch),

  async models(program) {
    let models: ModelInfo[] | undefined;
    const settings = ['--strict-mcp-config', '--settings', '{"disableAllHooks":true}', '--no-session-persistence'];
    const cli = startLineProcess(withOwnScratch(program), [...STREAMING, ...settings], (line) => {
      const listed = initialized.safeParse(line).data?.response.response.models;
      if (!listed) return;
      models = listed.map(({ value, displayName, description }) => ({ id: value, name: displayName, description }));
      void cli.end();
    });
    cli.write({ type: 'control_request', request_id: 'models', request: { subtype: 'initialize' } });
    const failure = await query(program, cli, cli.ended);
    if (!models) throw failure;
    return models;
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
