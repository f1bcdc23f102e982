import * as z from 'zod';
import type { Tokens } from '../../domain/session.ts';
import { responseJsonSchema } from '../../protocol/response.ts';
import { ContextLost, type AgentChannel, type Exchange, type Launch } from '../channel.ts';
import { AgentFailure, apiFailure } from '../failure.ts';
import { withPreamble } from '../parts.ts';
import { ResponseError, startRpc, type Rpc } from '../rpc.ts';
import * as messages from './messages.ts';
import { serverArguments, threadOptions, turnPolicy } from './policy.ts';
import { greet, isLoggedOut, listModels } from './server.ts';

const threadResult = z.object({ thread: z.object({ id: z.string() }) });
const turnResult = z.object({ turn: z.object({ id: z.string() }) });

interface RunningTurn {
  exchange: Exchange;
  finalMessage: string;
  /** By id, which is all that a request for approval says of a patch. */
  openItems: Map<string, messages.Item>;
  end(failure?: AgentFailure): void;
}

/** One `codex app-server` process with one thread. */
export class CodexChannel implements AgentChannel {
  readonly #launch: Launch;
  #rpc: Rpc | undefined;
  #thread: string | undefined;
  #turn: RunningTurn | undefined;
  #clean = false;
  /** By thread, since sub-agents have their own. */
  readonly #runningTurns = new Map<string, string>();
  readonly #totals = new Map<string, Tokens>();

  constructor(launch: Launch) {
    this.#launch = launch;
  }

  /** A sub-agent that outlives the turn must not go on changing files. */
  reusable(): boolean {
    return this.#clean && this.#runningTurns.size === 0 && this.#rpc?.running() === true;
  }

  async send(exchange: Exchange): Promise<string> {
    this.#clean = false;
    const rpc = (this.#rpc ??= startRpc(this.#launch, serverArguments(this.#launch), {
      notification: (method, params) => this.#onNotification(messages.notification.safeParse({ method, params }).data),
      request: (method, params) => this.#onRequest(method, params),
    }));
    try {
      const threadId = (this.#thread ??= await this.#enter(rpc, exchange));
      exchange.signal.throwIfAborted();
      const finalMessage = await this.#runTurn(rpc, threadId, exchange);
      // Commands outlive their turn. If they cannot be ended this way, they end with the process.
      const cleaned = rpc.call('thread/backgroundTerminals/clean', { threadId }, z.unknown());
      this.#clean = await cleaned.then(
        () => true,
        () => false,
      );
      return finalMessage;
    } catch (error) {
      throw error instanceof ResponseError ? apiFailure(undefined, error.message) : error;
    } finally {
      this.#turn = undefined;
    }
  }

  async close(): Promise<void> {
    await this.#rpc?.end();
  }

  async #enter(rpc: Rpc, { resume, model }: Exchange): Promise<string> {
    await greet(rpc);
    const options = { ...threadOptions(this.#launch), model };
    const entering = resume
      ? rpc.call('thread/resume', { ...options, threadId: resume, excludeTurns: true }, threadResult).catch((error) => {
          throw error instanceof ResponseError ? new ContextLost(error.message) : error;
        })
      : rpc.call('thread/start', { ...options, ephemeral: this.#launch.oneShot }, threadResult);
    // Logged out, a turn would only fail after a quarter of a minute of retries.
    const [{ thread }, loggedOut] = await Promise.all([entering, isLoggedOut(rpc).catch(() => false)]);
    if (loggedOut) throw new AgentFailure('login', '');
    return thread.id;
  }

  async #runTurn(rpc: Rpc, threadId: string, exchange: Exchange): Promise<string> {
    const turn: RunningTurn = { exchange, finalMessage: '', openItems: new Map(), end: () => {} };
    const ended = new Promise<AgentFailure | undefined>((resolve) => (turn.end = resolve));
    this.#turn = turn;
    const params = {
      threadId,
      input: withPreamble(exchange).map((part) =>
        part.type === 'text' ? part : { type: 'localImage', path: part.path },
      ),
      model: exchange.model,
      effort: await effortFor(rpc, exchange),
      summary: 'auto',
      outputSchema: responseJsonSchema('strict'),
      ...turnPolicy(this.#launch),
    };
    const turnId = (await rpc.call('turn/start', params, turnResult)).turn.id;
    exchange.entered(threadId);
    const interrupt = (): void => void rpc.call('turn/interrupt', { threadId, turnId }, z.unknown()).catch(() => {});
    exchange.signal.addEventListener('abort', interrupt);
    const failure = await rpc
      .whileRunning(ended)
      .finally(() => exchange.signal.removeEventListener('abort', interrupt));
    if (failure) throw failure;
    return turn.finalMessage;
  }

  #onNotification(message: messages.Notification | undefined): void {
    if (!message) return;
    const { method, params } = message;
    const own = params.threadId === this.#thread ? this.#turn : undefined;
    if (method === 'turn/started') this.#runningTurns.set(params.threadId, params.turn.id);
    else if (method === 'turn/completed') {
      this.#runningTurns.delete(params.threadId);
      const { status, error } = params.turn;
      if (status === 'completed') own?.end();
      else own?.end(error ? messages.failureOf(error) : new AgentFailure('other', `Its turn was ${status}.`));
    } else if (method === 'thread/tokenUsage/updated') {
      const { inputTokens: input, outputTokens: output } = params.tokenUsage.total;
      this.#count(params.threadId, params.turnId, { input, output });
    } else if (method === 'error') {
      const text = [params.error.message, params.error.additionalDetails].filter(Boolean).join(': ');
      if (params.willRetry) own?.exchange.emit({ type: 'progress', text });
    } else if (own && method === 'item/completed' && messages.isFinalMessage(params.item)) {
      own.finalMessage = params.item.text;
    } else this.#onItem(method, params.item);
  }

  #onItem(method: 'item/started' | 'item/completed', item: messages.Item): void {
    const started = method === 'item/started';
    if (started) this.#turn?.openItems.set(item.id, item);
    else this.#turn?.openItems.delete(item.id);
    const event = started ? messages.eventOfStarted(item) : messages.eventOfCompleted(item);
    if (event) this.#turn?.exchange.emit(event);
  }

  /** Totals cover the whole thread. A resume repeats them under an old turn's id, and an overflow resets them. */
  #count(thread: string, turnId: string, total: Tokens): void {
    const before = this.#totals.get(thread) ?? { input: 0, output: 0 };
    this.#totals.set(thread, total);
    const [input, output] = [total.input - before.input, total.output - before.output];
    const current = this.#runningTurns.get(thread) === turnId;
    if (current && input >= 0 && output >= 0) this.#turn?.exchange.spent({ input, output });
  }

  async #onRequest(method: string, params: unknown): Promise<object | undefined> {
    if (method === 'mcpServer/elicitation/request') return { action: 'decline', content: null };
    if (method === 'item/tool/requestUserInput') return { answers: {} };
    if (method === 'item/permissions/requestApproval') return { permissions: {}, scope: 'turn' };
    if (!/^item\/(commandExecution|fileChange)\/requestApproval$/.test(method)) return undefined;
    const asked = messages.approvalParams.parse(params);
    const request = messages.describeApproval(asked, this.#turn?.openItems.get(asked.itemId));
    const allowed = this.#launch.permissions === 'ask' && (await this.#turn?.exchange.approve(request))?.allow;
    return { decision: allowed ? 'accept' : 'decline' };
  }
}

/** Every model offers the levels up to `xhigh`. Codex would send `max` unchecked to one that does not offer it. */
async function effortFor(rpc: Rpc, { reasoning, model }: Exchange): Promise<string> {
  if (reasoning !== 'max') return reasoning;
  const efforts = (await listModels(rpc)).find(({ id }) => id === model)?.supportedReasoningEfforts;
  return efforts?.some(({ reasoningEffort }) => reasoningEffort === 'max') ? 'max' : 'xhigh';
}
