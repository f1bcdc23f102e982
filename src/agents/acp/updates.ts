import { randomUUID } from 'node:crypto';
import { LIMITS } from '../../domain/limits.ts';
import type { Todo } from '../../domain/session.ts';
import type { Exchange } from '../channel.ts';
import { Call } from './calls.ts';
import type { Dialect } from './dialect.ts';
import type { Chunk, ToolCall, Update } from './messages.ts';

const RETRY = /^\[Retry \d/;
const MODE_CHANGE = /^\[MODE_UPDATE\] \w+$/;
/** Gemini sends each thought whole, under a heading; other agents send a few words at a time. */
const THOUGHT_HEADING = /^\*\*\w/;

/** Turns one prompt's updates into events, and keeps its final message: the text that follows the last tool call. */
export class Updates {
  chunks: string[] = [];
  /** The agent's own last word, such as an error that it reports as text. */
  aside = '';
  /** Whether the tokens of each model request came with the updates. */
  counted = false;
  readonly #exchange: Pick<Exchange, 'emit' | 'spent'>;
  readonly #dialect: Dialect;
  readonly #calls = new Map<string, Call>();
  #size = 0;
  #block = { id: '', type: '', messageId: '' };
  #hasMessageIds = false;

  constructor(exchange: Pick<Exchange, 'emit' | 'spent'>, dialect: Dialect) {
    this.#exchange = exchange;
    this.#dialect = dialect;
  }

  get flooded(): boolean {
    return this.#size > LIMITS.agentOutputCharacters;
  }

  /** Returns the call that it is about, if any. */
  add(update: Update): Call | undefined {
    const { emit } = this.#exchange;
    const type = update.sessionUpdate;
    if (type === 'tool_call' || type === 'tool_call_update') return this.useTool(update);
    if (type === 'agent_message_chunk' || type === 'agent_thought_chunk') this.#write(update);
    else if (type === 'plan' && update.entries) emit({ type: 'todos', todos: todosOf(update.entries) });
    else if (type === 'notice') emit({ type: 'notice', text: `${update.title} ${update.description}` });
    return undefined;
  }

  useTool(update: ToolCall): Call {
    const { emit } = this.#exchange;
    const id = update.toolCallId || randomUUID();
    const known = this.#calls.get(id);
    const call = known ?? new Call(id, this.#dialect);
    this.#calls.set(id, call);
    const report = call.merge(update);
    const parent = this.#calls.get(report.parent ?? '');
    if (parent && !parent.hasChildren) {
      parent.hasChildren = true;
      emit({ type: 'tool', id: parent.id, kind: 'agent' });
    }
    if (!known && !parent) this.#startOver();
    const { moreOutput } = report;
    const onlyOutput = known && moreOutput && !update.status;
    emit(onlyOutput ? { type: 'tool', id, moreOutput } : { type: 'tool', ...report });
    const todos = update.rawInput?.todos ? call.input.todos : undefined;
    if (todos) emit({ type: 'todos', todos: todosOf(todos) });
    return call;
  }

  /** What comes next is a new block of the transcript, as after something that the user said. */
  pause(): void {
    this.#block = { id: '', type: '', messageId: '' };
  }

  #startOver(): void {
    [this.chunks, this.#size] = [[], 0];
    this.pause();
  }

  #write({ sessionUpdate, content, messageId, _meta: meta }: Chunk): void {
    const { emit, spent } = this.#exchange;
    const type = sessionUpdate === 'agent_thought_chunk' ? 'thought' : 'prose';
    let { text } = content;
    if (meta?.usage) {
      this.counted = true;
      spent({ input: meta.usage.inputTokens, output: meta.usage.outputTokens });
    }
    if (meta?.reset) this.#retract();
    if (!text || MODE_CHANGE.test(text)) return;
    if (type === 'thought' && RETRY.test(text)) return emit({ type: 'progress', text });
    const parent = meta?.parentToolCallId || meta?.claudeCode?.parentToolUseId;
    if (parent) return emit({ type, id: `${parent} ${messageId}`, text, parent });
    if (type === 'prose' && !messageId && (this.#hasMessageIds || this.#dialect.aside?.test(text))) {
      const repeated = text === this.aside;
      this.aside = text;
      return repeated ? undefined : emit({ type: 'notice', text });
    }
    this.#hasMessageIds ||= type === 'prose' && Boolean(messageId);
    const goesOn = this.#block.type === type && this.#block.messageId === messageId;
    if (!goesOn) this.#block = { id: randomUUID(), type, messageId };
    else if (type === 'thought' && THOUGHT_HEADING.test(text)) text = `\n${text}`;
    if (type === 'prose') {
      this.chunks.push(text);
      this.#size += text.length;
    }
    emit({ type, id: this.#block.id, text });
  }

  /** A broken stream is being retried from its start. */
  #retract(): void {
    if (this.#block.type === 'prose') this.#exchange.emit({ type: 'prose', id: this.#block.id, text: '', whole: true });
    [this.chunks, this.#size] = [[], 0];
  }
}

function todosOf(entries: { content: string; status: string }[]): Todo[] {
  return entries
    .filter(({ status }) => status !== 'cancelled')
    .map(({ content, status }) => ({
      text: content,
      state: status === 'completed' || status === 'in_progress' ? status : 'pending',
    }));
}
