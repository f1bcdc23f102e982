import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Caller } from '../domain/caller.ts';
import { messageOf, UserError } from '../domain/errors.ts';
import { renderInstructions, type Instructions } from '../protocol/preamble.ts';
import type { Backend, Registry } from './backend.ts';
import type { AgentChannel, Driver, Program } from './channel.ts';
import type { Agents, Outcome, Placement, TurnRequest } from './contract.ts';
import { findBackend, listBackends, resolveCommand } from './lookup.ts';
import { splitModel, upgradeModel } from './model-ids.ts';
import { filesNamingCommands, projectInstructions, settingsFiles } from './repository-settings.ts';
import { ScratchFolders } from './scratch.ts';
import { Runtimes, type Recipe } from './turn/runtimes.ts';
import { Turn } from './turn/turn.ts';

interface Prepared {
  backend: Backend;
  launch: Recipe;
  instructions: Instructions;
}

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

  function prepare(placement: Placement & Pick<TurnRequest, 'utility' | 'hostServer'>, oneShot: boolean): Prepared {
    const { caller, model, cwd, folder, checkout, permissions, protectedPaths, trusted } = placement;
    const { env = caller.env, untracked = [], utility = false } = placement;
    const backend = findBackend(registry, splitModel(model).backend, caller);
    const hasSettings = settingsFiles(backend, cwd).some((path) => !untracked.includes(path));
    const repositorySettings = hasSettings ? (trusted ? 'load' : 'ignore') : 'none';
    const files = projectInstructions(backend, cwd, { root: repositorySettings === 'ignore', folder });
    const instructions = renderInstructions(oneShot ? 'one-shot' : 'turn', { files, folder }, caller);
    const mode = permissions === 'plan' ? 'read-only' : permissions;
    const launch: Recipe = {
      ...programOf(backend, caller),
      ...{ cwd, checkout, protectedPaths, trusted, oneShot, utility },
      repositorySettings,
      env: { ...env, ...caller.config.agents[backend.name]?.env },
      permissions: mode,
      hostServer: mode === 'read-only' ? undefined : placement.hostServer,
      mcpServers: oneShot ? 'none' : placement.mcpServers,
      instructions: backend.systemChannel ? instructions.text : '',
    };
    return { backend, launch, instructions };
  }

  /** Lends a scratch folder for as long as a question takes. */
  async function askWith<Base extends Omit<Program, 'scratch'>, Result>(
    backend: Backend,
    base: Base,
    question: (driver: Driver, program: Base & Program) => Promise<Result> | undefined,
  ): Promise<Result | undefined> {
    const driver = await backend.load();
    const scratch = scratches.make(base.env);
    try {
      return await question(driver, { ...base, scratch });
    } finally {
      scratches.remove(scratch);
    }
  }

  function ask<Result>(
    name: string,
    caller: Caller,
    question: (driver: Driver, program: Program) => Promise<Result> | undefined,
  ): Promise<Result | undefined> {
    const backend = findBackend(registry, name, caller);
    return askWith(backend, programOf(backend, caller), question);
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
      const { backend, launch, instructions } = prepare(request, !session);
      const open = (): Promise<AgentChannel> => openChannel(backend, launch);
      const turn = new Turn({ backend, launch, instructions, open, runtimes, session }, request);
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
    builtIn: registry.known.map(({ name }) => name),
    backends: (caller) => listBackends(registry, caller),
    upgradeModel: (model) => upgradeModel(registry.known, model),
    async discoverModels(name, caller) {
      const backend = findBackend(registry, name, caller);
      try {
        const models = await ask(name, caller, (driver, program) => driver.models(program));
        return models?.length ? models : backend.fallbackModels;
      } catch (error) {
        throw new UserError(`${backend.label} did not list its models: ${messageOf(error)}`);
      }
    },
    async loginState(name, caller) {
      try {
        const backend = findBackend(registry, name, caller);
        const login = await ask(name, caller, (driver, program) => driver.login(program));
        const { state = 'unknown', detail = '' } = login ?? {};
        return { state, detail: state === 'logged-out' ? `${detail} To log in, ${backend.login}.` : detail };
      } catch (error) {
        return { state: 'unknown', detail: messageOf(error) };
      }
    },
    settingsFiles: (name, folder) =>
      registry.known.flatMap((each) => (each.name === name ? settingsFiles(each, folder) : [])),
    untrustedSettings(name, worktree) {
      const backend = registry.known.find((each) => each.name === name);
      return backend ? filesNamingCommands(backend, worktree) : [];
    },
    async warm(session, terms) {
      const { backend, launch } = prepare(terms, false);
      const channel = (await runtimes.take(session, launch, undefined)) ?? (await openChannel(backend, launch));
      try {
        await channel.warm({ model: splitModel(terms.model).id, reasoning: terms.reasoning });
      } finally {
        if (closing.signal.aborted || !channel.reusable()) await channel.close();
        else runtimes.keep(session, channel, launch, undefined, terms.caller.config.agent_idle_timeout);
      }
    },
    turn: (session, request) => run(request, session),
    async steer(session, prompt, onTaken) {
      const [turn] = [...running].find(([, each]) => each.session === session) ?? [];
      return turn ? turn.steer(prompt, onTaken) : 'late';
    },
    async commands(placement) {
      const { backend, launch } = prepare(placement, false);
      return (await askWith(backend, launch, (driver, full) => driver.commands?.(full))) ?? [];
    },
    async setup(placement) {
      const { backend, launch } = prepare(placement, false);
      return (await askWith(backend, launch, (driver, full) => driver.setup?.(full))) ?? [];
    },
    async terminal(placement, context) {
      const { backend, launch } = prepare(placement, false);
      const driver = await backend.load();
      if (!driver.terminal) throw new UserError(`${backend.label} cannot open this conversation in a terminal.`);
      const scratch = scratches.make(launch.env);
      const end = (): void => scratches.remove(scratch);
      try {
        const { args, env } = await driver.terminal({ ...launch, scratch }, context, splitModel(placement.model).id);
        const configured = placement.caller.config.agents[backend.name];
        // The backend's own arguments start it as a server.
        const usual = configured?.args.filter((arg) => !backend.args?.includes(arg)) ?? [];
        return { command: [launch.command, ...usual, ...args], env: { ...configured?.env, ...env }, end };
      } catch (error) {
        end();
        throw error;
      }
    },
    conversations: async (name, caller, folder) =>
      (await ask(name, caller, (driver, program) => driver.conversations?.(program, folder))) ?? [],
    recall: async (name, caller, folder, id) =>
      (await ask(name, caller, (driver, program) => driver.recall?.(program, folder, id))) ?? [],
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
