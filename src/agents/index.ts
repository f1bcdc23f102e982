import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Caller } from '../domain/caller.ts';
import { messageOf, UserError } from '../domain/errors.ts';
import type { Backend, Registry } from './backend.ts';
import type { AgentChannel, Driver, Program } from './channel.ts';
import type { Agents, Outcome, TurnRequest } from './contract.ts';
import { findBackend, listBackends, resolveCommand } from './lookup.ts';
import { splitModel, upgradeModel } from './model-ids.ts';
import { filesNamingCommands, settingsFiles } from './repository-settings.ts';
import { ScratchFolders } from './scratch.ts';
import { Runtimes, type Recipe } from './turn/runtimes.ts';
import { Turn } from './turn/turn.ts';

export function createAgents({ registry, tmpDir, log }: { registry: Registry; tmpDir: string; log: Logger }): Agents {
  const nowhere = join(tmpDir, 'empty');
  const scratches = new ScratchFolders(join(tmpDir, 'agents'));
  const runtimes = new Runtimes();
  const closing = new AbortController();
  const running = new Map<Turn, { session?: string; outcome: Promise<Outcome> }>();
  // Those of a host that died, whose agents have been ended by now.
  scratches.removeAll();

  function programOf(backend: Backend, caller: Caller): Omit<Program, 'scratch'> {
    const command = resolveCommand(backend, caller);
    mkdirSync(nowhere, { recursive: true, mode: 0o700 });
    return { backend: backend.name, ...command, cwd: nowhere, nowhere, log, shutdown: closing.signal };
  }

  function launchOf(backend: Backend, request: TurnRequest, oneShot: boolean): Recipe {
    const { caller, cwd, permissions, protectedPaths, trusted } = request;
    const hasSettings = settingsFiles(backend, cwd).length > 0;
    const repositorySettings = hasSettings ? (trusted ? 'load' : 'ignore') : 'none';
    return { ...programOf(backend, caller), cwd, permissions, protectedPaths, repositorySettings, oneShot };
  }

  async function ask<Result>(
    backend: Backend,
    caller: Caller,
    question: (driver: Driver, program: Program) => Promise<Result>,
  ): Promise<Result> {
    const [driver, program] = [await backend.load(), programOf(backend, caller)];
    const scratch = scratches.make(program.env);
    return question(driver, { ...program, scratch }).finally(() => scratches.remove(scratch));
  }

  async function openChannel(backend: Backend, launch: Recipe): Promise<AgentChannel> {
    const driver = await backend.load();
    const scratch = scratches.make(launch.env);
    const channel = driver.open({ ...launch, scratch });
    const close = channel.close.bind(channel);
    return Object.assign(channel, { close: () => close().finally(() => scratches.remove(scratch)) });
  }

  async function run(request: TurnRequest, session?: string): Promise<Outcome> {
    const nothingDone = {
      usage: { input: 0, output: 0 },
      conversation: request.conversation && { ...request.conversation, unfinished: true },
    };
    if (closing.signal.aborted) return { state: 'stopped', ...nothingDone };
    try {
      const backend = findBackend(registry, splitModel(request.model).backend, request.caller);
      const launch = launchOf(backend, request, !session);
      const turn = new Turn({ backend, launch, open: () => openChannel(backend, launch), runtimes, session }, request);
      const outcome = turn.run().finally(() => running.delete(turn));
      running.set(turn, { session, outcome });
      return await outcome;
    } catch (error) {
      return { state: 'failed', message: messageOf(error), ...nothingDone };
    }
  }

  async function stopTurns(only?: string): Promise<void> {
    const turns = [...running].filter(([, { session }]) => only === undefined || session === only);
    for (const [turn] of turns) turn.stop();
    await Promise.allSettled(turns.map(([, { outcome }]) => outcome));
  }

  return {
    backends: (caller) => listBackends(registry, caller),
    upgradeModel: (model) => upgradeModel(registry.known, model),
    async discoverModels(name, caller) {
      const backend = findBackend(registry, name, caller);
      try {
        const models = await ask(backend, caller, (driver, program) => driver.models(program));
        return models.length > 0 ? models : backend.fallbackModels;
      } catch (error) {
        throw new UserError(`${backend.label} did not list its models: ${messageOf(error)}`);
      }
    },
    async loginState(name, caller) {
      try {
        const backend = findBackend(registry, name, caller);
        const { state, detail } = await ask(backend, caller, (driver, program) => driver.login(program));
        return { state, detail: state === 'logged-out' ? `${detail} To log in, ${backend.login}.` : detail };
      } catch (error) {
        return { state: 'unknown', detail: messageOf(error) };
      }
    },
    untrustedSettings(name, worktree) {
      const backend = registry.known.find((each) => each.name === name);
      return backend ? filesNamingCommands(backend, worktree) : [];
    },
    turn: (session, request) => run(request, session),
    async oneShot(request) {
      const { conversation: _none, ...outcome } = await run({ ...request, images: [], history: () => [] });
      return outcome;
    },
    tidy: (worktree) => registry.known.forEach((backend) => backend.tidy?.(worktree)),
    async release(session) {
      await stopTurns(session);
      await runtimes.release(session);
    },
    async close() {
      closing.abort();
      await stopTurns();
      await runtimes.close();
      scratches.removeAll();
    },
  };
}
