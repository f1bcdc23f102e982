import type { Said } from '../../protocol/preamble.ts';
import type { Driver, Launch, Program } from '../channel.ts';
import type { ModelInfo, PastConversation, SetupNote } from '../contract.ts';
import { query } from '../line-process.ts';
import { ResponseError, startRpc, type Handlers, type Rpc } from '../rpc.ts';
import { AcpChannel } from './channel.ts';
import { modelChoice } from './choices.ts';
import { Connection } from './connection.ts';
import { programWith, type Dialect } from './dialect.ts';
import { dialectOf } from './dialects/index.ts';
import * as messages from './messages.ts';
import { modeNote } from './modes.ts';
import { OWN_MODEL } from './own-model.ts';

/** Without `fixed`, the dialect goes by the program. */
export function acpDriver(fixed?: Dialect): Driver {
  const dialectFor = (program: Program): Dialect => fixed ?? dialectOf(program);

  function ask<Result>(
    program: Program,
    question: (rpc: Rpc, greeting: messages.Greeting) => Promise<Result>,
    handlers?: Handlers,
  ): Promise<Result> {
    const rpc = startRpc(programWith(program, dialectFor(program).startQuery?.(program)), [], handlers);
    return query(
      program,
      rpc,
      messages.greet(rpc).then((greeting) => question(rpc, greeting)),
    );
  }

  /** Opens a session that runs no hook or server, and is not kept. */
  async function inSession<Result>(
    base: Launch,
    question: (connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    const launch: Launch = { ...base, oneShot: true, utility: true, mcpServers: 'none', permissions: 'read-only' };
    const connection = new Connection(launch, dialectFor(launch), OWN_MODEL);
    try {
      return await query(
        launch,
        connection.rpc,
        connection.enter().then(() => question(connection)),
      );
    } finally {
      if (connection.sessionId) connection.dialect.forget?.(launch, connection.sessionId);
    }
  }

  // ACP tells of models, and of a missing login, only when a session is opened.
  async function models(program: Program): Promise<ModelInfo[]> {
    const place = { cwd: program.cwd, mcpServers: [] };
    return (
      modelChoice(await ask(program, (rpc) => rpc.call('session/new', place, messages.newSession)))?.available ?? []
    );
  }

  function conversations(program: Program, folder: string): Promise<PastConversation[]> {
    return ask(program, async (rpc, { agentCapabilities: can }) => {
      if (!can?.loadSession || !can.sessionCapabilities?.list) return [];
      const { sessions } = await rpc.call('session/list', { cwd: folder }, messages.sessionList);
      return sessions.map(({ sessionId: id, title, updatedAt }) => ({
        id,
        title,
        updated_at: Date.parse(updatedAt) || 0,
      }));
    });
  }

  /** Loading a session replays it. */
  async function recall(program: Program, folder: string, sessionId: string): Promise<Said[]> {
    const said: Said[] = [];
    const notification = (_method: string, params: unknown): void => {
      const { update } = messages.sessionUpdate.safeParse(params).data ?? {};
      const last = said.at(-1);
      if (update?.sessionUpdate === 'tool_call' && last?.kind === 'answer') last.text = `${last.text.trimEnd()}\n\n`;
      if (update?.sessionUpdate !== 'user_message_chunk' && update?.sessionUpdate !== 'agent_message_chunk') return;
      const kind = update.sessionUpdate === 'user_message_chunk' ? 'prompt' : 'answer';
      if (last?.kind === kind) last.text += update.content.text;
      else if (update.content.text) said.push({ kind, text: update.content.text });
    };
    const params = { sessionId, cwd: folder, mcpServers: [] };
    const load = (rpc: Rpc): Promise<unknown> => rpc.call('session/load', params, messages.sessionState.nullish());
    await ask(program, load, { notification, request: async () => undefined });
    return said;
  }

  return {
    open: (launch) => new AcpChannel(launch, dialectFor(launch)),
    models,
    async login(program) {
      try {
        await models(program);
        return { state: 'logged-in', detail: 'It opens a session.' };
      } catch (error) {
        if (!(error instanceof ResponseError)) throw error;
        const { kind, message } = messages.failureOf(error);
        return { state: kind === 'login' ? 'logged-out' : 'unknown', detail: message };
      }
    },
    async commands(launch) {
      const extra = dialectFor(launch).commands?.(launch) ?? [];
      const advertised = await inSession(launch, (connection) => connection.commands());
      const others = advertised.filter(({ name }) => !extra.some((each) => each.name === name));
      return [...extra.map(({ name, description, hint }) => ({ name, description, hint })), ...others];
    },
    async setup(launch): Promise<SetupNote[]> {
      const dialect = dialectFor(launch);
      const modes = dialect.asks ? undefined : await inSession(launch, async (connection) => connection.modes);
      return [...(dialect.asks ? [] : [modeNote(launch, dialect, modes)]), ...(dialect.notes?.(launch) ?? [])];
    },
    terminal: fixed?.terminal,
    conversations: fixed?.conversations ?? conversations,
    recall: fixed?.recall ?? recall,
  };
}
