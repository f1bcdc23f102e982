import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Caller } from '../domain/caller.ts';
import { messageOf, UserError } from '../domain/errors.ts';
import type { Launch, Program } from './channel.ts';
import type { Agents, Outcome, TurnRequest } from './contract.ts';
import { splitModel } from './model-ids.ts';
import { allBackends, builtIn, describeBackend, findBackend, resolveCommand, type Backend } from './registry.ts';
import { filesNamingCommands, settingsFiles } from './repository-settings.ts';
import { Runtimes } from './turn/runtimes.ts';
import { removePlaceholders } from './sandbox.ts';
import { Turn } from './turn/turn.ts';

export function createAgents({ tmpDir, log }: { tmpDir: string; log: Logger }): Agents {
  const scratch = join(tmpDir, 'agents');
  const runtimes = new Runtimes();
  const closing = new AbortController();
  const running = new Map<Turn, { session?: string; outcome: Promise<Outcome> }>();

  function programOf(backend: Backend, caller: Caller): Program {
    const command = resolveCommand(backend, caller);
    mkdirSync(scratch, { recursive: true, mode: 0o700 });
    return { backend: backend.name, ...command, cwd: scratch, scratch, log, shutdown: closing.signal };
  }

  function launchOf(backend: Backend, request: TurnRequest, oneShot: boolean): Launch {
    const { caller, cwd, permissions, protectedPaths, trusted } = request;
    const hasSettings = settingsFiles(backend, cwd).length > 0;
    const repositorySettings = hasSettings ? (trusted ? 'load' : 'ignore') : 'none';
    return { ...programOf(backend, caller), cwd, permissions, protectedPaths, repositorySettings, oneShot };
  }

  async function run(request: TurnRequest, session?: string): Promise<Outcome> {
    const nothingDone = {
      usage: { input: 0, output: 0 },
      conversation: request.conversation && { ...request.conversation, unfinished: true },
    };
    if (closing.signal.aborted) return { state: 'stopped', ...nothingDone };
    try {
      const backend = findBackend(splitModel(request.model).backend, request.caller);
      const turn = new Turn({ backend, launch: launchOf(backend, request, !session), runtimes, session }, request);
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
    backends: (caller) => allBackends(caller).map((backend) => describeBackend(backend, caller)),
    async discoverModels(name, caller) {
      const backend = findBackend(name, caller);
      try {
        const models = await (await backend.load()).models(programOf(backend, caller));
        return models.length > 0 ? models : backend.fallbackModels;
      } catch (error) {
        throw new UserError(`${backend.label} did not list its models: ${messageOf(error)}`);
      }
    },
    async loginState(name, caller) {
      try {
        const backend = findBackend(name, caller);
        const { state, detail } = await (await backend.load()).login(programOf(backend, caller));
        return { state, detail: state === 'logged-out' ? `${detail} To log in, ${backend.login}.` : detail };
      } catch (error) {
        return { state: 'unknown', detail: messageOf(error) };
      }
    },
    untrustedSettings(name, worktree) {
      const backend = builtIn(name);
      return backend ? filesNamingCommands(backend, worktree) : [];
    },
    turn: (session, request) => run(request, session),
    async oneShot(request) {
      const { conversation: _none, ...outcome } = await run({ ...request, images: [], history: () => [] });
      return outcome;
    },
    tidy: removePlaceholders,
    async release(session) {
      await stopTurns(session);
      await runtimes.release(session);
    },
    async close() {
      closing.abort();
      await stopTurns();
      await runtimes.close();
    },
  };
}
