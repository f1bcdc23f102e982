import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { createAgents } from '../agents/index.ts';
import { REGISTRY } from '../agents/registry.ts';
import type { Caller } from '../domain/caller.ts';
import { Stopped, UserError } from '../domain/errors.ts';
import { endOwnTools } from '../process/child.ts';
import type { Store } from '../store/index.ts';
import type { App } from '../workflows/engine/app.ts';
import { Background } from '../workflows/engine/background.ts';
import { describeFailure } from '../workflows/engine/failure.ts';
import { catchUp, followUp, purgeProjects } from '../workflows/follow-ups.ts';
import { HANDLERS } from '../workflows/handlers.ts';
import { Live } from '../workflows/engine/live.ts';
import { Locks } from '../workflows/engine/locks.ts';
import { OperationQueue } from '../workflows/engine/queue.ts';
import { recoverInterrupted } from '../workflows/after-crash.ts';
import { refreshProject } from '../workflows/poll.ts';
import { awaitsCi } from '../workflows/publishing/ci.ts';
import { discardStandbys } from '../workflows/sessions/standby.ts';
import { Broadcast } from './broadcast.ts';
import { pluginFolder, readBuildInfo, type BuildInfo } from '../client/build-info.ts';
import type { Claim } from './claim.ts';
import { Connection, type Reply } from './connection.ts';
import { Lifetime, type Leaving } from './lifetime.ts';
import { callMethod } from './methods/index.ts';
import type { HostControl } from './methods/method.ts';
import { parseCaller } from './params.ts';
import { Watchers } from './watchers.ts';

const STOP_WORK_MS = 15_000;
const LAST_WRITES_MS = 500;
/** Whoever started the host is served before any chore. */
const SETTLE_IN_MS = 2000;

/** Wires the parts together, serves clients, and leaves in good order. */
export class Host implements HostControl {
  readonly build: BuildInfo | undefined = readBuildInfo(pluginFolder());
  readonly watchers: Watchers;
  readonly #app: App;
  readonly #connections = new Set<Connection>();
  readonly #server = createServer((socket) => this.#accept(socket));
  readonly #lifetime = new Lifetime({
    busy: () => this.#requests > 0 || this.#app.queue.busy || this.#app.background.busy,
    hasClients: () => this.#connections.size > 0 || awaitsCi(this.#app),
    leave: (reason) => void this.leave(reason),
  });
  /** For work that no client asked for: the environment of whoever started the host. */
  readonly #starter = parseCaller({ env: { ...process.env } });
  #lastConfig: Caller['config'] | undefined;
  #recovered: Promise<void> = Promise.resolve();
  #requests = 0;
  #leaving = false;

  constructor(
    root: string,
    store: Store,
    log: Logger,
    private readonly claim: Claim,
  ) {
    const onSettled = (): void => this.#lifetime.reconsider();
    this.#app = {
      ...{ root, store, log },
      delegationServer: join(pluginFolder(), 'dist', 'delegation.cjs'),
      agents: createAgents({ registry: REGISTRY, tmpDir: join(root, 'tmp'), log }),
      events: new Broadcast(this.#connections),
      live: new Live(),
      locks: new Locks(),
      queue: new OperationQueue(() => this.#app, HANDLERS, followUp, onSettled),
      background: new Background(log, (heldHost) => (heldHost ? onSettled() : this.#lifetime.keepCounting())),
      hasEditor: () => [...this.#connections].some(({ outbox }) => outbox),
      refreshProject: (projectId, caller) => refreshProject(this.#app, projectId, caller),
    };
    this.watchers = new Watchers(this.#app, this.#connections, this.#starter);
  }

  async start(): Promise<void> {
    await once(this.#server.listen(this.claim.socket), 'listening');
    chmodSync(this.claim.socket, 0o600);
    this.claim.announce();
    this.#requests += 1;
    this.#recovered = recoverInterrupted(this.#app, this.#starter)
      .catch((error: unknown) => this.#app.log.error({ err: error }, 'recovery failed'))
      .finally(() => this.#finishRequest());
    void this.#recovered.then(() => this.watchers.keepFollowingRequests());
    setTimeout(() => {
      if (!this.#app.live.client) this.#catchUp(this.#starter);
      void this.#recovered.then(() => purgeProjects(this.#app, this.#starter));
    }, SETTLE_IN_MS).unref();
  }

  noticeBuild(plugin: string): void {
    const other = readBuildInfo(plugin);
    if (other && this.build && other.id !== this.build.id && other.built_at > this.build.built_at)
      this.#lifetime.markOutdated();
  }

  async leave(reason: Leaving): Promise<void> {
    if (this.#leaving) return;
    this.#leaving = true;
    const { queue, background, agents, store, log } = this.#app;
    log.info({ reason }, 'leaving');
    this.#server.close();
    const stopped = this.#recovered
      .then(() => Promise.allSettled([queue.close(), background.close(), agents.close()]))
      .then(() => Promise.allSettled([discardStandbys(this.#app, this.#starter)]));
    const inTime = await Promise.race([stopped, sleep(STOP_WORK_MS)]);
    await endOwnTools();
    for (const connection of this.#connections) {
      connection.flush();
      connection.announceLeaving(reason);
    }
    await Promise.race([
      Promise.all([...this.#connections].map((connection) => connection.end())),
      sleep(LAST_WRITES_MS),
    ]);
    store.close();
    // With work cut short the record stays, so that the next host waits for what is left of it.
    if (inTime) this.claim.release();
    process.exit(0);
  }

  #accept(socket: Socket): void {
    const connection = new Connection(socket, this.#app, (...call) => this.#dispatch(...call));
    this.#connections.add(connection);
    socket.once('close', () => {
      this.#connections.delete(connection);
      this.#lifetime.reconsider();
    });
    this.noticeBuild(pluginFolder());
  }

  async #dispatch(connection: Connection, method: unknown, params: unknown): Promise<Reply> {
    this.#requests += 1;
    try {
      const caller = this.#callerOf(connection);
      await this.#recovered;
      if (this.#leaving) throw new UserError('The host is stopping. Try again in a moment.');
      return { result: await callMethod(method, params, { app: this.#app, host: this, connection, caller }) };
    } catch (error) {
      if (!(error instanceof UserError || error instanceof Stopped))
        this.#app.log.error({ err: error, method }, 'request failed');
      return { error: describeFailure(error) };
    } finally {
      this.#finishRequest();
    }
  }

  #catchUp(caller: Caller): void {
    void this.#recovered.then(() => catchUp(this.#app, caller));
  }

  #finishRequest(): void {
    this.#requests -= 1;
    this.#lifetime.reconsider();
  }

  /** A client with no configuration of its own, such as a shell, borrows the last editor's, and so knows its agents. */
  #callerOf(connection: Connection): Caller {
    const sent = connection.introduction as { config?: unknown } | undefined;
    if (sent) {
      const caller = parseCaller(sent);
      const knowsMore = !this.#app.live.client || (sent.config && !this.#lastConfig);
      if (sent.config) this.#lastConfig = caller.config;
      connection.caller = { env: caller.env, config: this.#lastConfig ?? caller.config };
      connection.introduction = undefined;
      if (caller.env.PATH) {
        this.#app.live.client = connection.caller;
        if (knowsMore) this.#catchUp(connection.caller);
      }
    }
    return connection.caller ?? this.#starter;
  }
}
