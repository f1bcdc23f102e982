import type { Driver, Program } from '../channel.ts';
import type { ModelInfo } from '../contract.ts';
import { query } from '../line-process.ts';
import { ResponseError, startRpc } from '../rpc.ts';
import { AcpChannel, type Dialect } from './channel.ts';
import { failureOf, greet, modelChoiceOf, newSession } from './messages.ts';

const PLAIN: Dialect = { program: (program) => program, forbids: () => false };

export function acpDriver(dialect = PLAIN): Driver {
  // ACP tells of models, and of a missing login, only when a session is opened.
  async function models(program: Program): Promise<ModelInfo[]> {
    const rpc = startRpc(dialect.program(program), []);
    const opened = greet(rpc).then(() => rpc.call('session/new', { cwd: program.cwd, mcpServers: [] }, newSession));
    return modelChoiceOf(await query(program, rpc, opened))?.available ?? [];
  }

  return {
    open: (launch) => new AcpChannel(launch, dialect),
    models,
    async login(program) {
      try {
        await models(program);
        return { state: 'logged-in', detail: 'It opens a session.' };
      } catch (error) {
        if (!(error instanceof ResponseError)) throw error;
        const { kind, message } = failureOf(error);
        return { state: kind === 'login' ? 'logged-out' : 'unknown', detail: message };
      }
    },
  };
}
