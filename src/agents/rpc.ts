// JSON-RPC with one message a line, as Codex and ACP agents speak it.
import {
  AbstractMessageReader,
  AbstractMessageWriter,
  createMessageConnection,
  ErrorCodes,
  ResponseError,
  type DataCallback,
  type Disposable,
  type Message,
} from 'vscode-jsonrpc/node';
import * as z from 'zod';
import type { Program } from './channel.ts';
import { AgentFailure } from './failure.ts';
import { startLineProcess, type LineProcess } from './line-process.ts';

export { ResponseError };
export const CLIENT_INFO = { name: 'agentty.nvim', version: '1' };

// Notes to ourselves. They pass through the library's queue, and so arrive after all that was read before them.
const CAUGHT_UP = 'agentty/caughtUp';
const ENDED = 'agentty/ended';

export interface Handlers {
  notification(method: string, params: unknown): void;
  /** `undefined` refuses the request as unknown. */
  request(method: string, params: unknown): Promise<object | undefined>;
}

export interface Rpc extends Pick<LineProcess, 'running' | 'family' | 'end'> {
  /** Rejects with a `ResponseError`, or with an `AgentFailure` if the process ends or the result does not fit. */
  call<Result>(method: string, params: object, result: z.ZodType<Result>): Promise<Result>;
  notify(method: string, params: object): void;
  /** Rejects when the process ends before `work` settles. */
  whileRunning<Result>(work: Promise<Result>): Promise<Result>;
}

class Reader extends AbstractMessageReader {
  deliver: DataCallback = () => {};

  listen(callback: DataCallback): Disposable {
    this.deliver = callback;
    return { dispose: () => (this.deliver = () => {}) };
  }
}

class Writer extends AbstractMessageWriter {
  send: (message: Message) => void = () => {};

  async write(message: Message): Promise<void> {
    this.send(message);
  }

  end(): void {}
}

export function startRpc(program: Program, args: string[], handlers?: Handlers): Rpc {
  const reader = new Reader();
  const deliver = (message: object): void => reader.deliver({ jsonrpc: '2.0', ...message });
  const cli = startLineProcess(program, args, deliver);
  const connection = createMessageConnection(reader, Object.assign(new Writer(), { send: cli.write }));
  const waiting = new Set<(failure: AgentFailure) => void>();
  let failure: AgentFailure | undefined;

  // The library handles one message in each turn of the event loop, and would queue a flood without bound.
  cli.output.on('data', () => {
    if (cli.running()) cli.output.pause();
    deliver({ method: CAUGHT_UP });
  });
  connection.onNotification(CAUGHT_UP, () => void cli.output.resume());
  void cli.ended.then((reason) => {
    connection.onNotification(ENDED, () => {
      failure = reason;
      for (const reject of waiting) reject(reason);
      connection.dispose();
    });
    deliver({ method: ENDED });
  });
  connection.onNotification((method, params) => handlers?.notification(method, params));
  connection.onRequest(async (method, params) => {
    const result = await handlers?.request(method, params);
    return result ?? new ResponseError(ErrorCodes.MethodNotFound, `${method} is not supported`);
  });
  connection.listen();

  function whileRunning<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (failure) reject(failure);
      waiting.add(reject);
      void work.then(resolve, reject).finally(() => waiting.delete(reject));
    });
  }

  return {
    async call(method, params, result) {
      if (failure) throw failure;
      const { data, error } = result.safeParse(await whileRunning(connection.sendRequest(method, params)));
      if (!error) return data;
      throw new AgentFailure('other', `Its reply to ${method} was not understood:\n${z.prettifyError(error)}`);
    },
    notify: (method, params) => cli.write({ jsonrpc: '2.0', method, params }),
    whileRunning,
    running: cli.running,
    family: cli.family,
    end: cli.end,
  };
}
