import { LIMITS } from '../../domain/limits.ts';
import type { Exchange } from '../channel.ts';
import { describeTool, type Update } from './messages.ts';

const THOUGHT_CHARACTERS = 1000;
/** Gemini sends each thought and retry whole; other agents send a few words at a time. */
const NEW_THOUGHT = /^(\*\*\w|\[Retry )/;

/** Turns a prompt's updates into events and a final message: the text that follows the last tool call. */
export class Updates {
  finalMessage = '';
  readonly #emit: Exchange['emit'];
  readonly #announced = new Set<string>();
  #thought = '';

  constructor(emit: Exchange['emit']) {
    this.#emit = emit;
  }

  get flooded(): boolean {
    return this.finalMessage.length > LIMITS.agentOutputCharacters;
  }

  add({ sessionUpdate: type, content: { text }, _meta: meta, ...tool }: Update): void {
    if (meta?.reset) this.finalMessage = '';
    if (type === 'agent_thought_chunk') return this.#think(text);
    this.#thought = '';
    if (type === 'tool_call' || type === 'tool_call_update') this.#useTool(tool);
    else if (type === 'agent_message_chunk' && !this.flooded && !/^\[MODE_UPDATE\] \w+$/.test(text))
      this.finalMessage += text;
  }

  #think(text: string): void {
    if (this.#thought.endsWith('\n') || NEW_THOUGHT.test(text)) this.#thought = '';
    this.#thought = this.#thought.slice(0, THOUGHT_CHARACTERS) + text;
    this.#emit({ type: 'progress', text: this.#thought });
  }

  #useTool({ toolCallId, title, kind }: Pick<Update, 'toolCallId' | 'title' | 'kind'>): void {
    this.#emit({ type: 'progress', text: this.finalMessage });
    this.finalMessage = '';
    if (!title || this.#announced.has(toolCallId)) return;
    this.#announced.add(toolCallId);
    this.#emit({ type: 'tool', id: toolCallId, state: 'done', text: describeTool(kind, title) });
  }
}
