import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { UserError } from '../../domain/errors.ts';
import { ContextLost, type Exchange, type Launch } from '../channel.ts';
import type { SlashCommand } from '../events.ts';
import { AgentFailure } from '../failure.ts';
import type { Part } from '../parts.ts';
import { ResponseError, startRpc, type Handlers, type Rpc } from '../rpc.ts';
import { HOST_SERVER } from '../servers.ts';
import { choose, modeChoice, modelChoice, optionChoice, type Choice } from './choices.ts';
import { programWith, type Dialect, type Start } from './dialect.ts';
import * as messages from './messages.ts';
import { cannotHold, modeFor } from './modes.ts';
import { OWN_MODEL } from './own-model.ts';

/** Agents list their commands some time after a session opens, or never. */
const COMMANDS_MS = 3000;

const asPairs = (values: object): object[] => Object.entries(values).map(([name, value]) => ({ name, value }));

export interface Listener {
  update(update: messages.Update): void;
  request: Handlers['request'];
}

/** One agent process, and its one session. */
export class Connection {
  readonly rpc: Rpc;
  readonly dialect: Dialect;
  readonly start: Start;
  readonly greeting: Promise<messages.Greeting>;
  sessionId = '';
  modes: Choice | undefined;
  readonly #launch: Launch;
  #takesImages = false;
  #models: Choice | undefined;
  #ownModel = '';
  #options: messages.SessionState['configOptions'];
  #commands: Promise<SlashCommand[]>;
  #onCommands = (_commands: SlashCommand[]): void => {};

  constructor(launch: Launch, dialect: Dialect, model: string, listener?: Listener) {
    this.#launch = launch;
    this.dialect = dialect;
    this.start = dialect.start?.(launch, model) ?? {};
    this.#commands = new Promise((resolve) => (this.#onCommands = resolve));
    this.rpc = startRpc(programWith(launch, this.start), [], {
      notification: (method, params) => {
        const message = method === 'session/update' ? messages.sessionUpdate.safeParse(params).data : undefined;
        if (!message || (this.sessionId && message.sessionId !== this.sessionId)) return;
        this.#follow(message.update);
        listener?.update(message.update);
      },
      request: async (method, params) => listener?.request(method, params),
    });
    this.greeting = messages.greet(this.rpc);
  }

  async enter({ resume }: Partial<Exchange> = {}): Promise<void> {
    const { agentCapabilities: can } = await this.greeting;
    const { cwd, hostServer } = this.#launch;
    const ours = hostServer ? [{ ...hostServer, name: HOST_SERVER, env: asPairs(hostServer.env) }] : [];
    const place = { cwd, mcpServers: [...(this.start.mcpServers ?? []), ...ours] };
    if (resume && !can?.loadSession) throw new ContextLost('It cannot load sessions.');
    const session = resume
      ? await this.#load(resume, place)
      : await this.rpc.call('session/new', place, messages.newSession);
    this.sessionId = session.sessionId;
    this.#takesImages = can?.promptCapabilities?.image === true;
    this.#models = modelChoice(session);
    this.#ownModel = this.#models?.current ?? '';
    this.#options = session.configOptions;
    this.modes = modeChoice(session);
  }

  async chooseModel(model: string): Promise<void> {
    const id = model === OWN_MODEL ? this.#ownModel : model;
    if (!this.#models || this.#models.current === id) return;
    await choose(this.rpc, this.sessionId, 'model', this.#models, id).catch((error) => {
      throw error instanceof ResponseError ? new AgentFailure('model', messages.failureOf(error).message) : error;
    });
  }

  /** Before every prompt: loading a session, or a command, may have changed the mode. */
  async holdMode(): Promise<void> {
    const mode = modeFor(this.#launch, this.dialect, this.modes);
    const options = this.#launch.permissions === 'auto' ? [] : Object.entries(this.dialect.askingOptions ?? {});
    const wanted = [
      { choice: this.modes, value: mode },
      ...options.map(([id, value]) => ({ choice: optionChoice(this.#options?.find((each) => each.id === id)), value })),
    ];
    for (const { choice, value } of wanted) {
      if (!choice || !value || choice.current === value) continue;
      await choose(this.rpc, this.sessionId, 'mode', choice, value).catch((error) => {
        if (!(error instanceof ResponseError)) throw error;
        throw cannotHold(this.#launch, `It refused the mode "${value}": ${messages.failureOf(error).message}`);
      });
    }
  }

  async commands(): Promise<SlashCommand[]> {
    return Promise.race([this.#commands, sleep(COMMANDS_MS, [], { ref: false })]);
  }

  blocks(parts: Part[]): object[] {
    return parts.map((part) => {
      if (part.type === 'text') return part;
      if (this.#takesImages) return { type: 'image', mimeType: part.mimeType, data: part.base64 };
      throw new UserError(`${this.#launch.backend} does not take images. Reply without them, or choose another model.`);
    });
  }

  async #load(sessionId: string, place: object): Promise<z.infer<typeof messages.newSession>> {
    try {
      const state = await this.rpc.call('session/load', { ...place, sessionId }, messages.sessionState.nullish());
      return { ...state, sessionId };
    } catch (error) {
      throw error instanceof ResponseError ? new ContextLost(messages.failureOf(error).message) : error;
    }
  }

  #follow(update: messages.Update): void {
    if (update.sessionUpdate === 'available_commands_update') {
      const commands = update.availableCommands.map(({ input, ...rest }) => ({
        ...rest,
        hint: input?.hint || undefined,
      }));
      this.#onCommands(commands);
      this.#commands = Promise.resolve(commands);
    } else if (update.sessionUpdate === 'current_mode_update' && this.modes) this.modes.current = update.currentModeId;
    else if (update.sessionUpdate === 'config_option_update') {
      this.#options = update.configOptions;
      if (this.modes) this.modes.current = modeChoice(update)?.current ?? this.modes.current;
    }
  }
}
