// Starts the host. Its one line on stdout tells whoever started it where to connect, or why not.
import { mkdirSync, realpathSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../domain/caller.ts';
import { messageOf, UserError } from '../domain/errors.ts';
import { openStore } from '../store/index.ts';
import { claimDataFolder } from './claim.ts';
import { dataRoot } from '../client/data-folder.ts';
import { Host } from './host.ts';
import { openLog } from './log.ts';

const DATABASE = 'agentty-nvim.sqlite';

async function start(): Promise<string> {
  const wanted = dataRoot(process.env as Environment);
  mkdirSync(wanted, { recursive: true, mode: 0o700 });
  const root = realpathSync(wanted);
  process.chdir(root);
  const claim = await claimDataFolder(root);
  if (typeof claim === 'string') return claim;
  try {
    const log = openLog(root);
    const host = new Host(root, openStore(join(root, DATABASE)), log, claim);
    // One session's fault must not end the others' turns.
    process.on('unhandledRejection', (error) => log.error({ err: error }, 'unhandled rejection'));
    process.on('uncaughtException', (error) => log.error({ err: error }, 'uncaught exception'));
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => void host.leave('stop'));
    process.on('SIGHUP', () => {});
    await host.start();
    log.info({ pid: process.pid, version: host.build?.version, node: process.version }, 'started');
    return claim.socket;
  } catch (error) {
    claim.release();
    throw error;
  }
}

function report(line: object): void {
  try {
    // On a line of its own, whatever a wrapper around Node has printed.
    writeSync(1, `\n${JSON.stringify(line)}\n`);
  } catch {
    // The editor that started the host has already quit.
  }
}

function explain(error: unknown): { error: string; build?: true } {
  const message = messageOf(error);
  if (error instanceof UserError) return { error: message };
  if (/NODE_MODULE_VERSION|better_sqlite3\.node|dlopen/.test(message)) {
    return {
      error: `SQLite was not built for Node ${process.version}. Run :Agentty build, or set the \`node\` option.`,
      build: true,
    };
  }
  return {
    error: `The host could not start: ${message}. Check that the data folder can be written and that the disk is not full.`,
  };
}

start().then(
  (socket) => report({ socket }),
  (error: unknown) => {
    report(explain(error));
    process.exit(1);
  },
);
