import type { UserError } from '../../domain/errors.ts';
import type { Decision } from '../../domain/session.ts';
import type { Exchange, Launch } from '../channel.ts';
import { tooMuchOutput } from '../failure.ts';
import type { Part } from '../parts.ts';
import { refusalMessage } from '../refusal.ts';
import { HOST_SERVER } from '../servers.ts';
import type { Call } from './calls.ts';
import type { Connection } from './connection.ts';
import * as messages from './messages.ts';
import type { Meter } from './meter.ts';
import { breachOfMode } from './modes.ts';
import { responseIn } from './response.ts';
import { Updates } from './updates.ts';

const READING_KINDS = ['read', 'search', 'think'];
const READ_ONLY = 'You may only read here. Go on without it.';

export interface Refusal {
  title: string;
  /** What to tell the model. ACP has no place for it in the refusal itself. */
  reason?: string;
  /** It was ours, and not the user's. */
  automatic: boolean;
}

/** One `session/prompt`, from its request to its result. */
export class Prompting {
  readonly refusals: Refusal[] = [];
  readonly exchange: Exchange;
  readonly #launch: Launch;
  readonly #connection: Connection;
  readonly #updates: Updates;
  readonly #over = new AbortController();
  /** Messages that wait for the agent to fetch them. */
  readonly #waiting: { content: object[]; settle(taken: boolean): void }[] = [];
  readonly #steering = new Set<Promise<unknown>>();
  #breach: UserError | undefined;

  constructor(launch: Launch, connection: Connection, exchange: Exchange) {
    this.#launch = launch;
    this.#connection = connection;
    this.exchange = exchange;
    this.#updates = new Updates(exchange, connection.dialect);
  }

  /** Resolves to the final message, which may be blank. */
  async run(parts: Part[], meter: Meter): Promise<string> {
    const { rpc, sessionId, dialect } = this.#connection;
    const { signal } = this.exchange;
    const updates = this.#updates;
    const cancel = (): void => rpc.notify('session/cancel', { sessionId });
    signal.addEventListener('abort', cancel);
    try {
      const prompt = this.#connection.blocks(parts);
      const { stopReason, usage } = await rpc.call('session/prompt', { sessionId, prompt }, messages.promptResult);
      if (usage && !updates.counted) meter.count(usage, dialect, this.exchange);
      const gaveUp = stopReason === 'cancelled' && this.refusals.length > 0;
      if (updates.flooded || this.#breach || (stopReason !== 'end_turn' && !gaveUp))
        throw messages.failureOfStop(stopReason);
      const text = dialect.strict ? updates.chunks.join('') : responseIn(updates.chunks);
      if (!text.trim() && updates.aside.startsWith('Error: ')) throw messages.failureIn(updates.aside);
      return text;
    } catch (error) {
      throw updates.flooded ? tooMuchOutput() : (this.#breach ?? error);
    } finally {
      signal.removeEventListener('abort', cancel);
      this.#over.abort();
      for (const { settle } of this.#waiting.splice(0)) settle(false);
      await Promise.all(this.#steering);
    }
  }

  add(update: messages.Update): void {
    if (this.#updates.flooded || this.#breach) return;
    const call = this.#updates.add(update);
    this.#breach = call && breachOfMode(this.#launch, this.#connection.dialect, call);
    if (this.#updates.flooded || this.#breach) void this.#connection.rpc.end();
  }

  async steer(parts: Part[]): Promise<boolean> {
    if (this.#over.signal.aborted) return false;
    const steering = this.#deliver(this.#connection.blocks(parts)).catch(() => false);
    this.#steering.add(steering);
    const taken = await steering;
    if (taken) this.#updates.pause();
    return taken;
  }

  drain(): object {
    const taken = this.#waiting.splice(0);
    for (const { settle } of taken) settle(true);
    return { items: taken.map(({ content }) => ({ content })), hasQueuedPrompt: false };
  }

  async decide(params: unknown): Promise<object> {
    const { toolCall, options } = messages.permissionRequest.parse(params);
    const call = this.#updates.useTool({ ...toolCall, status: 'pending' });
    call.asked = true;
    const withdrawn = AbortSignal.any([call.over, this.#over.signal, this.exchange.signal]);
    const automatic = this.#settle(call);
    const { allow, reason } = automatic ?? (await this.exchange.approve(call.permission(), withdrawn));
    // Never an `always` option, which may be far wider than the call, or be written into the user's settings.
    const option = options.find(({ kind }) => kind === (allow ? 'allow_once' : 'reject_once'));
    if (withdrawn.aborted) return { outcome: 'cancelled' };
    if (!allow) this.#refuse(call, reason, Boolean(automatic));
    return option ? { outcome: 'selected', optionId: option.optionId } : { outcome: 'cancelled' };
  }

  async #deliver(content: object[]): Promise<boolean> {
    const { rpc, sessionId, dialect } = this.#connection;
    if (dialect.drainMethod) return new Promise((settle) => this.#waiting.push({ content, settle }));
    const params = { sessionId, prompt: content, _meta: { steering: { idleBehavior: 'promptRequired' } } };
    return (await rpc.call('_session/steering', params, messages.steerResult)).outcome === 'injected';
  }

  #settle(call: Call): Decision | undefined {
    const { permissions, hostServer } = this.#launch;
    if (hostServer && call.isOfServer(HOST_SERVER)) return { allow: true };
    // Another mode would outlast the turn.
    const allow = call.kind === 'switch_mode' ? permissions === 'auto' : this.#connection.dialect.settles?.(call);
    if (allow !== undefined) return { allow };
    if (permissions === 'ask') return undefined;
    return { allow: permissions === 'auto' || READING_KINDS.includes(call.kind), reason: READ_ONLY };
  }

  #refuse(call: Call, reason: string | undefined, automatic: boolean): void {
    const { title } = call.permission();
    this.exchange.emit({ type: 'tool', id: call.id, state: 'denied' });
    this.refusals.push({ title, reason: reason && refusalMessage(title, reason), automatic });
  }
}
