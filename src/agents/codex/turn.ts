import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { UserError } from '../../domain/errors.ts';
import type { Decision } from '../../domain/session.ts';
import type { Exchange } from '../channel.ts';
import { AgentFailure } from '../failure.ts';
import { refusalMessage } from '../refusal.ts';
import type { Rpc } from '../rpc.ts';
import { permissionOf, reportOf } from './items.ts';
import { failureOf, isFinalMessage, type Item, type Notification, type Request } from './messages.ts';

const TODO_STATES = { completed: 'completed', inProgress: 'in_progress' } as const;

/** One turn of a thread, with the subagents that work meanwhile in threads of their own. */
export class CodexTurn {
  /** Resolves to the final message. */
  readonly ended: Promise<string>;
  readonly #rpc: Rpc;
  readonly #thread: string;
  readonly #exchange: Exchange;
  /** The running turn of each thread. */
  readonly #turns: ReadonlyMap<string, string>;
  readonly #open = new Map<string, { item: Item; thread: string; over: AbortController }>();
  /** The call that stands for each subagent's thread. */
  readonly #agents = new Map<string, string>();
  /** Messages that Codex has queued, and not yet put before the model. */
  readonly #steers = new Map<string, (taken: boolean) => void>();
  readonly #over = new AbortController();
  #finalMessage = '';
  #blocked = '';
  #resetsAt: number | undefined;
  #end = (_failure?: Error): void => {};

  constructor(rpc: Rpc, thread: string, turns: ReadonlyMap<string, string>, exchange: Exchange) {
    this.#rpc = rpc;
    this.#thread = thread;
    this.#turns = turns;
    this.#exchange = exchange;
    this.ended = new Promise((resolve, reject) => {
      this.#end = (failure) => (failure ? reject(failure) : resolve(this.#finalMessage));
    });
    this.ended.catch(() => {});
  }

  /** Returns whether Codex may still hold a message that is now going to be sent again. */
  close(): boolean {
    this.#over.abort();
    const held = this.#steers.size > 0;
    for (const settle of this.#steers.values()) settle(false);
    return held;
  }

  steer(input: object[], expectedTurnId: string): Promise<boolean> {
    if (this.#over.signal.aborted) return Promise.resolve(false);
    const clientUserMessageId = randomUUID();
    return new Promise((resolve) => {
      const settle = (taken: boolean): void => {
        this.#steers.delete(clientUserMessageId);
        resolve(taken);
      };
      this.#steers.set(clientUserMessageId, settle);
      const params = { threadId: this.#thread, expectedTurnId, input, clientUserMessageId };
      this.#rpc.call('turn/steer', params, z.unknown()).catch(() => settle(false));
    });
  }

  async approve(request: Request): Promise<Decision> {
    const { threadId, itemId, serverName, _meta: meta } = request;
    const isCalled = ({ item }: { item: Item }): boolean => item.server === serverName && item.tool === meta?.tool_name;
    const open = this.#open.get(itemId) ?? [...this.#open.values()].findLast(isCalled);
    const permission = permissionOf(request, open?.item);
    const withdrawn = AbortSignal.any([this.#over.signal, ...(open ? [open.over.signal] : [])]);
    const decision = await this.#exchange.approve(permission, withdrawn);
    // A decision has no text. A steer that goes first is in the same request to the model.
    if (!decision.allow && decision.reason) {
      const input = [{ type: 'text', text: refusalMessage(permission.title, decision.reason) }];
      await this.#rpc
        .call('turn/steer', { threadId, expectedTurnId: this.#turns.get(threadId), input }, z.unknown())
        .catch(() => {});
    }
    return decision;
  }

  add({ method, params }: Notification): void {
    const { emit } = this.#exchange;
    const own = params.threadId === this.#thread;
    switch (method) {
      case 'item/agentMessage/delta':
        return emit({ type: 'prose', id: params.itemId, text: params.delta, parent: this.#parent(params.threadId) });
      case 'item/reasoning/summaryTextDelta':
        return emit({ type: 'thought', id: params.itemId, text: params.delta, parent: this.#parent(params.threadId) });
      case 'item/reasoning/summaryPartAdded': {
        const text = params.summaryIndex > 0 ? '\n\n' : '';
        return emit({ type: 'thought', id: params.itemId, text, parent: this.#parent(params.threadId) });
      }
      case 'item/commandExecution/outputDelta':
        if (this.#open.has(params.itemId)) emit({ type: 'tool', id: params.itemId, moreOutput: params.delta });
        return;
      case 'item/started':
      case 'item/completed':
        return this.#onItem(params.threadId, params.item, method === 'item/completed');
      case 'turn/plan/updated': {
        const state = (status: string) =>
          status === 'completed' || status === 'inProgress' ? TODO_STATES[status] : 'pending';
        if (own)
          emit({ type: 'todos', todos: params.plan.map(({ step, status }) => ({ text: step, state: state(status) })) });
        return;
      }
      case 'thread/tokenUsage/updated': {
        const { last, modelContextWindow: size } = params.tokenUsage;
        if (own && size > 0) emit({ type: 'context', used: last.totalTokens, size });
        return;
      }
      case 'account/rateLimits/updated': {
        const full = Object.values(params.rateLimits).flatMap((each) => (each && each.usedPercent >= 100 ? each : []));
        this.#resetsAt = Math.max(0, ...full.map(({ resetsAt }) => resetsAt * 1000)) || undefined;
        return;
      }
      case 'hook/completed':
        return this.#onHook(params.run);
      case 'error': {
        const text = [params.error.message, params.error.additionalDetails].filter(Boolean).join(': ');
        if (own && params.willRetry) emit({ type: 'progress', text });
        return;
      }
      case 'turn/completed':
        return this.#onEnd(params.threadId, params.turn);
    }
  }

  #onEnd(
    thread: string,
    { status, error }: Extract<Notification, { method: 'turn/completed' }>['params']['turn'],
  ): void {
    for (const open of this.#open.values()) if (open.thread === thread) open.over.abort();
    const id = this.#agents.get(thread);
    if (id)
      this.#exchange.emit({
        type: 'tool',
        id,
        state: status === 'completed' ? 'done' : 'failed',
        output: error?.message,
      });
    if (thread !== this.#thread) return;
    if (status === 'completed')
      return this.#end(this.#blocked && !this.#finalMessage ? new UserError(this.#blocked) : undefined);
    const failure = error ? failureOf(error) : new AgentFailure('other', `Its turn was ${status}.`);
    this.#end(Object.assign(failure, { resetsAt: this.#resetsAt }));
  }

  #onHook({ eventName, status, entries }: { eventName: string; status: string; entries: { text: string }[] }): void {
    if (!['blocked', 'stopped', 'failed'].includes(status)) return;
    const verb = status === 'failed' ? 'failed' : 'said no';
    const text = `Your Codex hook for ${eventName} ${verb}. ${entries.map((entry) => entry.text).join(' ')}`;
    if (/prompt/i.test(eventName) && status !== 'failed') this.#blocked = text;
    else this.#exchange.emit({ type: status === 'failed' ? 'warning' : 'notice', text });
  }

  #onItem(thread: string, item: Item, completed: boolean): void {
    const { emit } = this.#exchange;
    const { id, type } = item;
    const own = thread === this.#thread;
    const report = reportOf(item, completed);
    if (report) {
      this.#open.get(id)?.over.abort();
      if (completed) this.#open.delete(id);
      else this.#open.set(id, { item, thread, over: new AbortController() });
      emit({ type: 'tool', ...report, parent: this.#parent(thread) });
    } else if (type === 'subAgentActivity' && item.kind === 'started') {
      this.#startAgent(item.agentThreadId, item.agentPath.replace(/^\/root\//, ''), thread);
    } else if (type === 'collabAgentToolCall' && item.tool === 'spawnAgent') {
      for (const child of item.receiverThreadIds) this.#startAgent(child, item.prompt, thread);
    } else if (type === 'contextCompaction' && own) {
      emit(completed ? { type: 'compaction' } : { type: 'progress', text: 'Compacting the conversation' });
    } else if (type === 'userMessage' && own && !completed) {
      if (this.#finalMessage) emit({ type: 'answer', text: this.#finalMessage });
      this.#finalMessage = '';
      this.#steers.get(item.clientId)?.(true);
    } else if (completed) this.#onSaid(thread, item);
  }

  #onSaid(thread: string, item: Item): void {
    const { emit } = this.#exchange;
    const { id, type, text, summary, questions } = item;
    if (type === 'reasoning')
      emit({ type: 'thought', id, text: summary.join('\n\n'), whole: true, parent: this.#parent(thread) });
    if (type !== 'agentMessage') return;
    emit({ type: 'prose', id, text, whole: true, parent: this.#parent(thread) });
    if (thread === this.#thread && isFinalMessage(item)) this.#finalMessage = text;
    if (questions.length > 0)
      emit({ type: 'notice', text: `Codex asked, without waiting: ${questions.map(({ title }) => title).join(' ')}` });
  }

  /** A subagent of an earlier turn can be given more to do, and is then first heard of by its work. */
  #parent(thread: string): string | undefined {
    return thread === this.#thread
      ? undefined
      : (this.#agents.get(thread) ?? this.#startAgent(thread, 'to a subagent', this.#thread));
  }

  #startAgent(thread: string, subject: string, starter: string): string {
    const id = `agent ${thread}`;
    this.#agents.set(thread, id);
    this.#exchange.emit({ type: 'tool', id, kind: 'agent', subject, parent: this.#parent(starter) });
    return id;
  }
}
