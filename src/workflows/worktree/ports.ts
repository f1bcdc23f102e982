import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { codeOf } from '../../domain/errors.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';

const PORTS_EACH = 10;
// Above the ports that development servers and browsers care about, and below those that the kernel hands out.
const [FIRST, BLOCKS] = [10_100, 2260];
const MOST_PROBES = 20;

/** The first of ten ports that no open session has. Random, so that two data folders seldom meet either. */
export function unusedPort({ store }: App): number | undefined {
  const start = randomInt(BLOCKS);
  const taken = store.sessions.ports();
  for (let step = 0; step < BLOCKS; step += 1) {
    const port = FIRST + ((start + step) % BLOCKS) * PORTS_EACH;
    if (!taken.has(port)) return port;
  }
  return undefined;
}

/** Before anything has run in the session: trades its ports for others if some program listens on them. */
export async function avoidBusyPorts(scope: Scope): Promise<void> {
  for (let probes = 0; probes < MOST_PROBES; probes += 1) {
    const { port } = scope.session;
    if (port === undefined) return;
    const busy = await Promise.all(Array.from({ length: PORTS_EACH }, (_, offset) => isBusy(port + offset)));
    if (!busy.includes(true)) return;
    scope.update({ port: unusedPort(scope.app) });
  }
}

/** For a session that an earlier release made. */
export function ensurePort(scope: Scope): void {
  if (scope.session.port === undefined) scope.update({ port: unusedPort(scope.app) });
}

function isBusy(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', (error) => resolve(codeOf(error) === 'EADDRINUSE'));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(false)));
  });
}
