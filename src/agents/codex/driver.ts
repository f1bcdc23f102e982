import type { Driver, Program } from '../channel.ts';
import { query } from '../line-process.ts';
import { startRpc, type Rpc } from '../rpc.ts';
import { CodexChannel } from './channel.ts';
import { greet, isLoggedOut, listModels } from './server.ts';

function ask<Result>(program: Program, question: (rpc: Rpc) => Promise<Result>): Promise<Result> {
  const rpc = startRpc(program, ['app-server']);
  return query(
    program,
    rpc,
    greet(rpc).then(() => question(rpc)),
  );
}

export const driver: Driver = {
  open: (launch) => new CodexChannel(launch),

  async models(program) {
    const models = await ask(program, listModels);
    return models.map(({ id, displayName, description }) => ({ id, name: displayName, description }));
  },

  async login(program) {
    if (await ask(program, isLoggedOut)) return { state: 'logged-out', detail: 'It has no account.' };
    return { state: 'logged-in', detail: 'It has an account, or its provider needs none.' };
  },
};
