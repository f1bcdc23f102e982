import * as z from 'zod';
import { UserError } from '../../domain/errors.ts';
import { ContextLost, type AgentChannel, type Exchange, type Launch, type Program } from '../channel.ts';
import { AgentFailure, tooMuchOutput } from '../failure.ts';
import { withPreamble, type Part } from '../parts.ts';
import { ResponseError, startRpc, type Rpc } from '../rpc.ts';
import * as messages from './messages.ts';
import { OWN_MODEL } from './own-model.ts';
import { Updates } from './updates.ts';

/** What sets one ACP agent apart from the rest. */
export interface Dialect {
  /** The process to start: for `turn`, or without one only to ask it something. */
  program(program: Program, turn?: { launch: Launch; model: string }): Program;
  /** A request that is refused in every mode. */
  forbids(call: messages.ToolCall): boolean;
}

const READING_KINDS = ['read', 'search', 'think'];

/** One ACP agent process with one session. */
export class AcpChannel implements AgentChannel {
  readonly #launch: Launch;
  readonly #dialect: Dialect;
  #rpc: Rpc | undefined;
  #session: string | undefined;
  #capabilities: messages.Capabilities;
  #models: messages.ModelChoice | undefined;
  #ownModel = '';
  /** Unset between prompts, and while a session that is being loaded replays its history. */
  #turn: { exchange: Exchange; updates: Updates } | undefined;
  #answered = false;

  constructor(launch: Launch, dialect: Dialect) {
    this.#launch = launch;
    this.#dialect = dialect;
  }

  reusable(): boolean {
    return this.#answered && this.#rpc?.running() === true;
  }

  async send(exchange: Exchange): Promise<string> {
    const launch = this.#launch;
    const rpc = (this.#rpc ??= startRpc(this.#dialect.program(launch, { launch, model: exchange.model }), [], {
      notification: (method, params) => method === 'session/update' && this.#onUpdate(params),
      request: async (method, params) =>
        method === 'session/request_permission' ? { outcome: await this.#decide(params) } : undefined,
    }));
    try {
      const sessionId = (this.#session ??= await this.#enter(rpc, exchange));
      await this.#chooseModel(rpc, sessionId, exchange.model);
      exchange.signal.throwIfAborted();
      return await this.#prompt(rpc, sessionId, exchange);
    } catch (error) {
      throw error instanceof ResponseError ? messages.failureOf(error) : error;
    }
  }

  async close(): Promise<void> {
    await this.#rpc?.end();
  }

  async #enter(rpc: Rpc, { resume }: Exchange): Promise<string> {
    this.#capabilities = await messages.greet(rpc);
    const place = { cwd: this.#launch.cwd, mcpServers: [] };
    const session = resume
      ? await this.#load(rpc, resume, place)
      : await rpc.call('session/new', place, messages.newSession);
    this.#models = messages.modelChoiceOf(session);
    this.#ownModel = this.#models?.current ?? '';
    return session.sessionId;
  }

  async #load(rpc: Rpc, sessionId: string, place: object): Promise<z.infer<typeof messages.newSession>> {
    if (!this.#capabilities?.loadSession) throw new ContextLost('It cannot load sessions.');
    try {
      const state = await rpc.call('session/load', { ...place, sessionId }, messages.sessionState.nullish());
      return { configOptions: [], ...state, sessionId };
    } catch (error) {
      throw error instanceof ResponseError ? new ContextLost(messages.failureOf(error).message) : error;
    }
  }

  async #chooseModel(rpc: Rpc, sessionId: string, model: string): Promise<void> {
    const modelId = model === OWN_MODEL ? this.#ownModel : model;
    if (!this.#models || this.#models.current === modelId) return;
    const { configId } = this.#models;
    const choosing = configId
      ? rpc.call('session/set_config_option', { sessionId, configId, value: modelId }, z.unknown())
      : rpc.call('session/set_model', { sessionId, modelId }, z.unknown());
    await choosing.catch((error) => {
      throw error instanceof ResponseError ? new AgentFailure('model', messages.failureOf(error).message) : error;
    });
    this.#models.current = modelId;
  }

  async #prompt(rpc: Rpc, sessionId: string, exchange: Exchange): Promise<string> {
    const prompt = withPreamble(exchange).map((part) => this.#toBlock(part));
    const updates = new Updates(exchange.emit);
    const cancel = (): void => rpc.notify('session/cancel', { sessionId });
    exchange.entered(sessionId);
    exchange.signal.addEventListener('abort', cancel);
    this.#turn = { exchange, updates };
    try {
      const { stopReason, usage } = await rpc.call('session/prompt', { sessionId, prompt }, messages.promptResult);
      if (usage) exchange.spent({ input: usage.inputTokens, output: usage.outputTokens });
      if (updates.flooded) throw tooMuchOutput();
      if (stopReason !== 'end_turn') throw messages.failureOfStop(stopReason);
      this.#answered = true;
      return updates.finalMessage;
    } catch (error) {
      if (!updates.flooded) throw error;
      this.#answered = false;
      throw tooMuchOutput();
    } finally {
      exchange.signal.removeEventListener('abort', cancel);
      this.#turn = undefined;
    }
  }

  #toBlock(part: Part): object {
    if (part.type === 'text') return part;
    if (this.#capabilities?.promptCapabilities?.image)
      return { type: 'image', mimeType: part.mimeType, data: part.base64 };
    throw new UserError(`${this.#launch.backend} does not take images. Reply without them, or choose another model.`);
  }

  #onUpdate(params: unknown): void {
    const message = messages.sessionUpdate.safeParse(params).data;
    const updates = this.#turn?.updates;
    if (!message || message.sessionId !== this.#session || !updates || updates.flooded) return;
    updates.add(message.update);
    if (updates.flooded) void this.close();
  }

  async #decide(params: unknown): Promise<object> {
    const { toolCall, options } = messages.permissionRequest.parse(params);
    const exchange = this.#turn?.exchange;
    const allowed = exchange && (await this.#allows(toolCall, exchange));
    // Never an `always` option, which an agent may write into the user's settings.
    const option = options.find(({ kind }) => kind === (allowed ? 'allow_once' : 'reject_once'));
    if (!option || exchange?.signal.aborted) return { outcome: 'cancelled' };
    return { outcome: 'selected', optionId: option.optionId };
  }

  async #allows(call: messages.ToolCall, { approve }: Exchange): Promise<boolean> {
    if (this.#dialect.forbids(call)) return false;
    if (this.#launch.permissions === 'ask') return (await approve(messages.describeApproval(call))).allow;
    return this.#launch.permissions === 'auto' || READING_KINDS.includes(call.kind);
  }
}
