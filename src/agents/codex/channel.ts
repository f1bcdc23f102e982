import * as z from 'zod';
import type { Tokens } from '../../domain/session.ts';
import { responseJsonSchema } from '../../protocol/response.ts';
import { ContextLost, type AgentChannel, type Exchange, type Launch, type Reply } from '../channel.ts';
import { AgentFailure, apiFailure } from '../failure.ts';
import type { Part } from '../parts.ts';
import { ResponseError, startRpc, type Rpc } from '../rpc.ts';
import { COMPACT, inputFor, toInput } from './commands.ts';
import * as messages from './messages.ts';
import { serverArguments, threadOptions, turnPolicy } from './policy.ts';
import { greet, isLoggedOut, listModels, readConfig } from './server.ts';
import { repositoryNotes } from './setup.ts';
import { CodexTurn } from './turn.ts';

const threadResult = z.object({ thread: z.object({ id: z.string() }) });
const turnResult = z.object({ turn: z.object({ id: z.string() }) });

/** One `codex app-server` process with one thread. */
export class CodexChannel implements AgentChannel {
  readonly #launch: Launch;
  #rpc: Rpc | undefined;
  #thread: string | undefined;
  #exchange: Exchange | undefined;
  #turn: CodexTurn | undefined;
  /** Of the turn that can be steered. */
  #turnId: string | undefined;
  #clean = false;
  /** By thread, since sub-agents have their own. */
  readonly #runningTurns = new Map<string, string>();
  readonly #totals = new Map<string, Tokens>();
  readonly #warned = new Set<string>();

  constructor(launch: Launch) {
    this.#launch = launch;
  }

  /** A sub-agent that outlives the turn must not go on changing files. */
  reusable(): boolean {
    return this.#clean && this.#runningTurns.size === 0 && this.#rpc?.running() === true;
  }

  /** It is greeted later, since its warnings follow that at once, and belong to a turn. */
  async warm(): Promise<void> {
    this.#start();
    this.#clean = true;
  }

  async send(exchange: Exchange): Promise<Reply> {
    this.#clean = false;
    this.#exchange = exchange;
    const rpc = this.#start();
    try {
      const threadId = (this.#thread ??= await this.#enter(rpc, exchange));
      const reply = await this.#runTurn(rpc, threadId, exchange);
      const holdsSteer = this.#endTurn();
      // Commands outlive their turn. If they cannot be ended this way, they end with the process.
      const cleaned = rpc.call('thread/backgroundTerminals/clean', { threadId }, z.unknown());
      this.#clean = await cleaned.then(
        () => !holdsSteer,
        () => false,
      );
      return reply;
    } catch (error) {
      throw error instanceof ResponseError ? apiFailure(undefined, error.message) : error;
    } finally {
      this.#endTurn();
      this.#exchange = undefined;
    }
  }

  async steer(parts: Part[]): Promise<boolean> {
    return this.#turn && this.#turnId ? this.#turn.steer(toInput(parts), this.#turnId) : false;
  }

  family(): Promise<number[]> | undefined {
    return this.#rpc?.family();
  }

  async close(): Promise<void> {
    await this.#rpc?.end();
  }

  #start(): Rpc {
    return (this.#rpc ??= startRpc(this.#launch, ['app-server', ...serverArguments(this.#launch)], {
      notification: (method, params) => this.#onNotification(messages.notification.safeParse({ method, params }).data),
      request: (method, params) => this.#onRequest(method, params),
    }));
  }

  async #enter(rpc: Rpc, { resume, fork, model, emit }: Exchange): Promise<string> {
    const launch = this.#launch;
    await greet(rpc);
    // Logged out, a turn would only fail after a quarter of a minute of retries.
    const [config, loggedOut] = await Promise.all([readConfig(rpc, launch.cwd), isLoggedOut(rpc).catch(() => false)]);
    if (loggedOut) throw new AgentFailure('login', '');
    for (const { level, text } of repositoryNotes(launch, config))
      if (level === 'warn') emit({ type: 'warning', text });
    const options = { ...threadOptions(launch, config), model };
    if (!resume)
      return (await rpc.call('thread/start', { ...options, ephemeral: launch.oneShot }, threadResult)).thread.id;
    const params = { ...options, threadId: resume, lastTurnId: fork?.at, excludeTurns: true };
    const { thread } = await rpc.call(fork ? 'thread/fork' : 'thread/resume', params, threadResult).catch((error) => {
      throw error instanceof ResponseError ? new ContextLost(error.message) : error;
    });
    return thread.id;
  }

  async #runTurn(rpc: Rpc, threadId: string, exchange: Exchange): Promise<Reply> {
    const { signal } = exchange;
    const compacting = exchange.command === COMPACT.name;
    const params = !compacting && {
      threadId,
      input: await inputFor(rpc, this.#launch, exchange),
      model: exchange.model,
      effort: await effortFor(rpc, exchange),
      summary: 'auto',
      outputSchema: responseJsonSchema('strict'),
      ...turnPolicy(this.#launch),
    };
    signal.throwIfAborted();
    const turn = (this.#turn = new CodexTurn(rpc, threadId, this.#runningTurns, exchange));
    if (params) this.#turnId = (await rpc.call('turn/start', params, turnResult)).turn.id;
    else await rpc.call('thread/compact/start', { threadId }, z.unknown());
    exchange.entered(threadId);
    if (this.#turnId) exchange.reached(this.#turnId);
    const interrupt = (): void => {
      const turnId = this.#turnId ?? this.#runningTurns.get(threadId);
      rpc.call('turn/interrupt', { threadId, turnId }, z.unknown()).catch(() => {});
    };
    signal.addEventListener('abort', interrupt);
    const finalMessage = await rpc
      .whileRunning(turn.ended)
      .finally(() => signal.removeEventListener('abort', interrupt));
    return compacting ? { commandOutput: '' } : finalMessage;
  }

  #endTurn(): boolean {
    const holdsSteer = this.#turn?.close() ?? false;
    this.#turn = this.#turnId = undefined;
    return holdsSteer;
  }

  #onNotification(message: messages.Notification | undefined): void {
    if (!message) return;
    const { method, params } = message;
    if (method === 'turn/started') this.#runningTurns.set(params.threadId, params.turn.id);
    else if (method === 'turn/completed') this.#runningTurns.delete(params.threadId);
    else if (method === 'thread/tokenUsage/updated') {
      const { total, last } = params.tokenUsage;
      this.#count(params.threadId, params.turnId, tokensOf(total), tokensOf(last));
    }
    const warning = messages.warningIn(message);
    if (warning && this.#exchange && !this.#warned.has(warning.about)) {
      this.#warned.add(warning.about);
      this.#exchange.emit({ type: 'warning', ...warning });
    }
    this.#turn?.add(message);
  }

  /**
   * Totals cover the whole thread, and what it was forked from. A resume repeats them under an old turn's id, and an
   * overflow resets them.
   */
  #count(thread: string, turnId: string, total: Tokens, last: Tokens): void {
    const before = this.#totals.get(thread) ?? { input: total.input - last.input, output: total.output - last.output };
    this.#totals.set(thread, total);
    const [input, output] = [total.input - before.input, total.output - before.output];
    const current = this.#runningTurns.get(thread) === turnId;
    if (current && input >= 0 && output >= 0) this.#exchange?.spent({ input, output });
  }

  async #onRequest(method: string, params: unknown): Promise<object | undefined> {
    const { permissions } = this.#launch;
    if (method === 'item/tool/requestUserInput') return { answers: {} };
    if (method === 'item/permissions/requestApproval') return { permissions: {}, scope: 'turn' };
    const asked = async (request: messages.Request): Promise<boolean> =>
      permissions === 'ask' && (await this.#turn?.approve(request))?.allow === true;
    if (/^item\/(commandExecution|fileChange)\/requestApproval$/.test(method))
      return { decision: (await asked(messages.request.parse(params))) ? 'accept' : 'decline' };
    if (method !== 'mcpServer/elicitation/request') return undefined;
    // Any other kind is a form of the server's own, which nobody can fill in here.
    const request = messages.request.parse(params);
    const isCall = request._meta?.codex_approval_kind === 'mcp_tool_call';
    const allowed = isCall && (permissions === 'auto' || (await asked(request)));
    return allowed ? { action: 'accept', content: {} } : { action: 'decline', content: null };
  }
}

function tokensOf({ inputTokens, outputTokens }: { inputTokens: number; outputTokens: number }): Tokens {
  return { input: inputTokens, output: outputTokens };
}

/** Every model offers the levels up to `xhigh`. Codex would send `max` unchecked to one that does not offer it. */
async function effortFor(rpc: Rpc, { reasoning, model }: Exchange): Promise<string> {
  if (reasoning !== 'max') return reasoning;
  const efforts = (await listModels(rpc)).find(({ id }) => id === model)?.supportedReasoningEfforts;
  return efforts?.some(({ reasoningEffort }) => reasoningEffort === 'max') ? 'max' : 'xhigh';
}
