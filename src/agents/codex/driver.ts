import type { Driver, Program } from '../channel.ts';
import { query } from '../line-process.ts';
import { startRpc, type Rpc } from '../rpc.ts';
import { CodexChannel } from './channel.ts';
import { listCommands } from './commands.ts';
import { listThreads, readThread } from './history.ts';
import { serverArguments, terminalArguments } from './policy.ts';
import { greet, isLoggedOut, listModels, readConfig } from './server.ts';
import { setupNotes } from './setup.ts';

function ask<Result>(program: Program, question: (rpc: Rpc) => Promise<Result>, args: string[] = []): Promise<Result> {
  const rpc = startRpc(program, ['app-server', ...args]);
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

  commands: (launch) => ask(launch, (rpc) => listCommands(rpc, launch), serverArguments(launch)),
  setup: (launch) => ask(launch, (rpc) => setupNotes(rpc, launch), serverArguments(launch)),
  conversations: (program, folder) => ask(program, (rpc) => listThreads(rpc, folder)),
  recall: (program, _folder, id) => ask(program, (rpc) => readThread(rpc, id)),

  async terminal(launch, context, model) {
    const config = await ask(launch, (rpc) => readConfig(rpc, launch.cwd), serverArguments(launch));
    return {
      args: ['resume', context, `--model=${model}`, `--cd=${launch.cwd}`, ...terminalArguments(launch, config)],
    };
  },
};
