import type { ContextFill, Todo } from '../../domain/session.ts';
import type { Exchange } from '../channel.ts';
import { inputTokens, usageOf, type Message } from './messages.ts';
import { Spending } from './spending.ts';
import { TODO_TOOLS, todosAfter } from './todos.ts';
import { describeResult, describeUse, type ToolResult, type ToolUse } from './tools.ts';

const OUTPUT_TOOL = 'StructuredOutput';
/** The model's name on messages that the CLI makes up. */
const SYNTHETIC = '<synthetic>';
const SANDBOX_FAILED = 'Sandbox is enabled but failed to initialize: ';
const NOT_STARTED = new Map([
  ['failed', 'did not start'],
  ['needs-auth', 'needs you to log in'],
]);

export function warnUnconfined({ emit }: Exchange, why: string): void {
  emit({ type: 'notice', text: `Claude's commands are not confined to the worktree. Its sandbox is off: ${why}` });
}

/** Reports what happens during one exchange. */
export class Reporter {
  /** The code of the last API failure. */
  errorCode = '';
  /** The last response that the model offered, valid or not. */
  offered = '';
  /** When the limit that has been reached ends. */
  resetsAt: number | undefined;
  heardFromModel = false;
  ranCommand = false;
  #todos: Todo[];
  readonly #spending: Spending;
  readonly #uses = new Map<string, ToolUse>();
  readonly #denied = new Set<string>();
  /** The message that each agent is streaming, by the call that started it. */
  readonly #streams = new Map<string, { id: string; responding: boolean }>();
  #model = '';
  #promptTokens = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly cwd: string,
    /** It lasts as long as the process. */
    private readonly context: ContextFill,
  ) {
    this.#todos = exchange.todos;
    this.#spending = new Spending(exchange.spent);
  }

  fill(change: Partial<ContextFill>): void {
    const { used, size } = Object.assign(this.context, change);
    if (used > 0 && size > 0) this.exchange.emit({ type: 'context', used, size });
  }

  onResult(result: Message<'result'>): void {
    this.#spending.onResult(usageOf(result, this.exchange.resume !== undefined));
    if (!this.context.size) this.fill({ size: result.modelUsage[this.#model]?.contextWindow ?? 0 });
  }

  onLimit({ rate_limit_info: { status, resetsAt } }: Message<'rate_limit_event'>): void {
    this.resetsAt = status === 'rejected' && resetsAt ? resetsAt * 1000 : undefined;
  }

  onCleared(): void {
    const { emit } = this.exchange;
    [this.#todos, this.context.used] = [[], 0];
    emit({ type: 'notice', text: 'Claude has cleared its context.' });
    emit({ type: 'todos', todos: [] });
    if (this.context.size) emit({ type: 'context', ...this.context });
  }

  onSystem(message: Message<'system'>): void {
    const { emit } = this.exchange;
    const { subtype, attempt, max_retries: most, error, original_model: wanted, fallback_model: used } = message;
    for (const { name, status } of message.mcp_servers) {
      const problem = NOT_STARTED.get(status);
      if (problem) emit({ type: 'warning', text: `Claude's MCP server ${name} ${problem}. See \`claude mcp list\`.` });
    }
    if (subtype === 'api_retry') {
      emit({ type: 'progress', text: `Retrying (${attempt}/${most}): ${error.replaceAll('_', ' ')}` });
    } else if (subtype === 'model_fallback') {
      emit({ type: 'notice', text: `Claude could not use ${wanted} and went on with ${used}.` });
    } else if (subtype === 'compact_boundary') {
      emit({ type: 'compaction' });
      this.fill({ used: message.compact_metadata?.post_tokens ?? 0 });
    } else if (subtype === 'permission_denied') this.#denied.add(message.tool_use_id);
    else if (message.status === 'compacting') emit({ type: 'progress', text: 'Compacting the conversation' });
    else if (message.level === 'warning') emit({ type: 'warning', text: `Claude: ${message.content}` });
  }

  onStream({ event, parent_tool_use_id: parent }: Message<'stream_event'>): void {
    const { emit } = this.exchange;
    const { message, content_block: block, delta, usage } = event;
    if (message) this.#streams.set(parent, { id: message.id, responding: false });
    const stream = this.#streams.get(parent);
    if (!stream) return;
    const id = `${stream.id} ${event.index}`;
    if (block) stream.responding = block.name === OUTPUT_TOOL && !parent;
    if (delta?.text) emit({ type: 'prose', id, parent, text: delta.text });
    else if (delta?.thinking) emit({ type: 'thought', id, parent, text: delta.thinking });
    else if (delta?.partial_json && stream.responding) emit({ type: 'response', id, text: delta.partial_json });
    if (usage) this.#spending.onMessage(stream.id, usage);
    if (parent) return;
    if (message?.usage) [this.#model, this.#promptTokens] = [message.model, inputTokens(message.usage)];
    if (usage) this.fill({ used: Math.max(this.#promptTokens, inputTokens(usage)) + usage.output_tokens });
  }

  onAssistant({ message, error, uuid, parent_tool_use_id: parent }: Message<'assistant'>): void {
    const { emit } = this.exchange;
    if (!parent) this.errorCode = error;
    if (error || message.model === SYNTHETIC) return;
    this.heardFromModel ||= !parent;
    if (!parent && uuid) this.exchange.reached(uuid);
    if (message.usage) this.#spending.onMessage(message.id, message.usage);
    const streamed = this.#streams.get(parent)?.id === message.id;
    for (const { type, id, name, input, thinking, text } of message.content) {
      if (type === 'tool_use') this.#onUse({ id, name, input }, parent);
      else if (!streamed) emit({ type: thinking ? 'thought' : 'prose', id: uuid, parent, text: thinking || text });
    }
  }

  onUser({ message, uuid, parent_tool_use_id: parent, ...rest }: Message<'user'>): void {
    const { tool_use_result: detail, tool_result_meta: meta } = rest;
    if (!parent && uuid && message.content.some((block) => block.tool_use_id)) this.exchange.reached(uuid);
    for (const { tool_use_id: id, content: text, is_error: failed } of message.content) {
      const use = this.#uses.get(id);
      this.#uses.delete(id);
      // Only the first command's result tells of a sandbox that failed late. The next ones run without it.
      if (failed && text.startsWith(SANDBOX_FAILED)) warnUnconfined(this.exchange, text.slice(SANDBOX_FAILED.length));
      const refused = /^(permission|hook)/.test(meta[0]?.non_execution_kind ?? '');
      if (use) this.#onOutcome(use, { text, failed, detail, denied: failed && (refused || this.#denied.has(id)) });
    }
  }

  #onUse(use: ToolUse, parent: string): void {
    if (use.name === OUTPUT_TOOL) return void (this.offered = JSON.stringify(use.input));
    this.#uses.set(use.id, use);
    this.ranCommand ||= use.name === 'Bash';
    if (!TODO_TOOLS.includes(use.name)) this.exchange.emit({ type: 'tool', parent, ...describeUse(use, this.cwd) });
  }

  #onOutcome(use: ToolUse, result: ToolResult): void {
    const { emit } = this.exchange;
    if (!TODO_TOOLS.includes(use.name)) {
      emit({ type: 'tool', ...describeResult(use, result, this.cwd) });
    } else if (!result.failed) {
      this.#todos = todosAfter(this.#todos, use, result.detail);
      emit({ type: 'todos', todos: this.#todos });
    }
  }
}
