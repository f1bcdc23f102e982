import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { attach, type Neovim } from 'neovim';
import type { Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import { pluginFolder, readBuildInfo } from './build-info.ts';
import { readHostRecord } from './data-folder.ts';
import { dial } from './wire.ts';

export interface ConnectOptions {
  root: string;
  env: Environment;
  /** A `CallerConfig`, which the host validates. */
  config?: unknown;
  /** Whether to start a host when none runs. */
  start?: boolean;
  plugin?: string;
}

export interface HostClient {
  request<Result = unknown>(method: string, params?: unknown): Promise<Result>;
  close(): void;
  closed: Promise<void>;
}

/** The host could not be reached, or went away. */
export class HostUnavailable extends UserError {}

export async function connect(options: ConnectOptions): Promise<HostClient> {
  const socket = await reachHost(options);
  const peer = speakTo(socket);
  const waiting = new Set<(error: Error) => void>();
  const gone = (): Error =>
    new HostUnavailable(`The host closed the connection. Its log is in ${join(options.root, 'logs')}.`);
  const closed = new Promise<void>((resolve) => socket.once('close', () => resolve()));
  // A reply that arrived just before the end is still being decoded.
  void closed.then(() => setImmediate(() => waiting.forEach((reject) => reject(gone()))));
  peer.notify('caller', [{ env: options.env, config: options.config }]);

  const request = <Result>(method: string, params: unknown = {}): Promise<Result> =>
    new Promise((resolve, reject) => {
      if (socket.destroyed) return reject(gone());
      waiting.add(reject);
      peer
        .request(method, [params])
        .then(resolve, ({ message }: Error) => reject(new UserError(message.replace(`${method}: `, ''))))
        .finally(() => waiting.delete(reject));
    });
  return { request, close: () => socket.destroy(), closed };
}

/** Watch the socket for its end: `neovim` misses a peer that just vanishes. */
function speakTo(socket: Socket): Neovim {
  // Socket errors are kept from the decoder, which would turn them into unhandled rejections.
  const reader = new PassThrough();
  socket.on('error', () => socket.destroy()).pipe(reader, { end: false });
  const silent = (): never => undefined as never;
  const logger = { level: 'error', debug: silent, info: silent, warn: silent, error: silent };
  return attach({ reader, writer: socket, options: { logger } });
}

async function reachHost(options: ConnectOptions): Promise<Socket> {
  const record = readHostRecord(options.root);
  const running = record && (await dial(record.socket));
  if (running) return running;
  if (options.start === false) throw new HostUnavailable('No host is running.');
  const started = await dial(await startHost(options));
  if (!started) throw new HostUnavailable('The host started and does not answer. Try again.');
  return started;
}

async function startHost({ root, env, plugin = pluginFolder() }: ConnectOptions): Promise<string> {
  const builtWith = readBuildInfo(plugin)?.node;
  const node = builtWith && existsSync(builtWith) ? builtWith : process.execPath;
  const host = spawn(node, [join(plugin, 'rplugin', 'node', 'agentty', 'index.js'), 'host'], {
    env: { ...env, AGENTTY_ROOT: root },
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  host.on('error', () => host.stdout.destroy()).unref();
  for await (const line of createInterface({ input: host.stdout })) {
    if (!/^\{"(socket|error)":/.test(line)) continue;
    host.stdout.destroy();
    const { socket, error } = JSON.parse(line) as { socket?: string; error?: string };
    if (socket) return socket;
    throw new HostUnavailable(error);
  }
  throw new HostUnavailable(`The host ended before it was ready. Its log is in ${join(root, 'logs')}.`);
}
