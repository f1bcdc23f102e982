import type { Socket } from 'node:net';
import type { Caller } from '../domain/caller.ts';
import type { App } from '../workflows/engine/app.ts';
import { Outbox } from './outbox.ts';
import { withoutAbsent } from '../client/wire.ts';
import { Transport } from './transport.ts';

const RECEIVE = "require('agentty.host').receive(...)";

export type Reply = { result: unknown } | { error: string };
export type Dispatch = (connection: Connection, method: unknown, params: unknown) => Promise<Reply>;

/**
 * One client. An editor sends its requests as notifications and gets its replies by a Lua call, so that it never
 * blocks; any other client uses ordinary requests.
 */
export class Connection {
  /** The environment and configuration that the client last sent, until a request has validated them. */
  introduction: unknown;
  caller: Caller | undefined;
  /** Present once the client has asked for events. */
  outbox: Outbox | undefined;
  readonly watched = new Set<number>();
  readonly #kept = new Map<string, { close(): void }>();
  /** Aborts when the client has gone. */
  readonly gone: AbortSignal;
  readonly #transport: Transport;

  constructor(
    private readonly socket: Socket,
    private readonly app: App,
    dispatch: Dispatch,
  ) {
    const leaving = new AbortController();
    socket.once('close', () => leaving.abort());
    this.gone = leaving.signal;
    this.#transport = new Transport(socket);
    this.#transport.on('notification', (name: string, args: unknown) => {
      const [first, method, params] = Array.isArray(args) ? (args as unknown[]) : [];
      if (name === 'caller') this.introduction = first;
      if (name !== 'request') return;
      void dispatch(this, method, params).then((reply) => {
        this.flush();
        this.tell({ reply: first, ...reply });
      });
    });
    this.#transport.on('request', (method, args, respond) => {
      void dispatch(this, method, Array.isArray(args) ? args[0] : undefined).then((reply) =>
        'error' in reply ? respond([0, reply.error]) : respond(null, withoutAbsent(reply.result)),
      );
    });
    socket.on('drain', () => this.flush());
    socket.once('close', () => {
      for (const name of this.#kept.keys()) this.keep(name, undefined);
    });
  }

  /** Holds something open until it is replaced, or the client goes. */
  keep(name: string, resource: { close(): void } | undefined): void {
    this.#kept.get(name)?.close();
    this.#kept.delete(name);
    if (this.socket.destroyed) resource?.close();
    else if (resource) this.#kept.set(name, resource);
  }

  subscribe(): void {
    this.outbox ??= new Outbox();
  }

  flush(): void {
    this.#send((outbox) => outbox.take(this.app));
  }

  flushEntries(): void {
    this.#send((outbox) => {
      const entries = outbox.takeEntries(this.app);
      return entries.length > 0 ? { entries } : undefined;
    });
  }

  #send(take: (outbox: Outbox) => object | undefined): void {
    if (!this.outbox || this.socket.writableNeedDrain) return;
    try {
      const batch = take(this.outbox);
      if (batch) this.tell({ batch });
    } catch (error) {
      this.app.log.error({ err: error }, 'could not send events');
    }
  }

  tell(message: object): void {
    this.#transport.notify('nvim_exec_lua', [RECEIVE, [withoutAbsent(message)]]);
  }

  /**
   * Neovim drops what it has not yet handled when an RPC socket closes, so the reason goes to the silent connection
   * with which each editor watches for the host's end.
   */
  announceLeaving(reason: string): void {
    if (this.socket.bytesRead === 0) this.#transport.notify('leaving', [reason]);
  }

  /** Resolves once what was written has left, which for a suspended editor is never. */
  end(): Promise<void> {
    return new Promise((resolve) => this.socket.end(() => resolve()));
  }
}
