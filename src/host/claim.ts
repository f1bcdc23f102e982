// Makes this process the one host of a data folder, or finds the one that is.
import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, mkdtempSync, renameSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../domain/errors.ts';
import { endChildrenOf, markChildrenAs } from '../process/child.ts';
import { tryLock } from '../store/file-lock.ts';
import { hostRecordPath, readHostRecord } from '../client/data-folder.ts';
import { dial } from '../client/wire.ts';

const WAIT_MS = 30_000;
const POLL_MS = 20;
/** macOS allows 104 bytes, Linux 108. */
const SOCKET_PATH_BYTES = 100;
const SHORT_FOLDER = '/tmp/agentty-nvim-';

export interface Claim {
  socket: string;
  /** Tells clients where to connect. */
  announce(): void;
  release(): void;
}

/** Resolves to a claim, or to the socket of the host that already runs. */
export async function claimDataFolder(root: string): Promise<Claim | string> {
  const run = join(root, 'run');
  mkdirSync(run, { recursive: true });
  chmodSync(run, 0o700);
  const deadline = Date.now() + WAIT_MS;
  for (;;) {
    const lock = tryLock(join(run, 'host.lock'));
    if (lock) return takeOver(root, lock);
    // The holder may be starting, serving or leaving.
    const record = readHostRecord(root);
    const connection = record && (await dial(record.socket));
    connection?.destroy();
    if (connection) return record.socket;
    if (Date.now() > deadline) {
      throw new UserError(
        `Another host (process ${record?.pid ?? 'unknown'}) holds ${root} and does not answer. End it, then try again.`,
      );
    }
    await sleep(POLL_MS * (1 + Math.random()));
  }
}

async function takeOver(root: string, lock: { release(): void }): Promise<Claim> {
  const dead = readHostRecord(root);
  if (dead?.owner) await endChildrenOf(dead.owner);
  if (dead?.socket) removeSocket(dead.socket);
  const owner = randomUUID();
  markChildrenAs(owner);
  const usual = join(root, 'run', 'host.sock');
  const socket = Buffer.byteLength(usual) <= SOCKET_PATH_BYTES ? usual : join(mkdtempSync(SHORT_FOLDER), 'host.sock');
  rmSync(socket, { force: true });
  const path = hostRecordPath(root);
  return {
    socket,
    announce() {
      writeFileSync(`${path}.new`, JSON.stringify({ pid: process.pid, socket, owner }));
      renameSync(`${path}.new`, path);
    },
    release() {
      rmSync(path, { force: true });
      removeSocket(socket);
      lock.release();
    },
  };
}

function removeSocket(socket: string): void {
  try {
    rmSync(socket, { force: true });
    if (socket.startsWith(SHORT_FOLDER)) rmdirSync(dirname(socket));
  } catch {
    // Already gone.
  }
}
