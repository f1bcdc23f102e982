// The serving side of msgpack-RPC. `neovim` cannot be it: its client holds every message until the peer has answered
// nvim_get_api_info, which only an editor does.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { decodeMultiStream, encode } from '@msgpack/msgpack';

const [REQUEST, RESPONSE, NOTIFICATION] = [0, 1, 2];

export type Respond = (error: [code: number, message: string] | null, result?: unknown) => void;

interface Incoming {
  request: [method: string, args: unknown, respond: Respond];
  notification: [name: string, args: unknown];
}

export class Transport extends EventEmitter<Incoming> {
  constructor(private readonly socket: Socket) {
    super();
    // Reading the socket itself would close it as soon as the peer stops writing, with replies still to send.
    const reader = new PassThrough();
    socket.on('error', () => socket.destroy()).pipe(reader, { end: false });
    this.#read(reader).catch(() => socket.destroy());
  }

  notify(name: string, args: unknown[]): void {
    this.#write([NOTIFICATION, name, args]);
  }

  #write(message: unknown[]): void {
    if (this.socket.writable) this.socket.write(encode(message));
  }

  async #read(reader: PassThrough): Promise<void> {
    for await (const message of decodeMultiStream(reader)) {
      const [type, ...fields] = message as unknown[];
      if (type === NOTIFICATION) this.emit('notification', String(fields[0]), fields[1]);
      if (type !== REQUEST) continue;
      const [id, method, args] = fields;
      this.emit('request', String(method), args, (error, result = null) => this.#write([RESPONSE, id, error, result]));
    }
  }
}
