import { LIMITS } from '../../domain/limits.ts';
import type { ProseFilter } from '../../protocol/prose.ts';
import type { PassageView } from '../contract.ts';
import { withoutEscapes } from './plain-text.ts';
import type { ToolCall } from './tool-call.ts';

const TAIL_CHARACTERS = 1000;

/** One message or thought, as much of it as may be shown. */
export class Passage implements PassageView {
  open = true;
  revision = 0;
  /** How much the channel has reported. */
  received = 0;
  /** The end of the text. Reading that from the whole would copy all of it at each word. */
  tail = '';
  #text = '';
  #filter: ProseFilter;

  constructor(
    readonly kind: 'message' | 'thought',
    readonly parent: ToolCall | undefined,
    private readonly newFilter: () => ProseFilter,
    /** The message just before. An agent that is asked for its response again often says the same again. */
    private readonly previous = '',
  ) {
    this.#filter = newFilter();
  }

  get text(): string {
    if (this.#text.length > this.previous.length) return this.#text;
    const mayRepeat = this.open ? this.previous.startsWith(this.#text) : this.previous === this.#text;
    return mayRepeat ? '' : this.#text;
  }

  /** The `answer` of a response object in it. */
  get answer(): string {
    return this.#filter.answer;
  }

  add(text: string): void {
    this.received += text.length;
    this.#show(this.#filter.add(text));
  }

  clear(): void {
    [this.#text, this.#filter, this.received] = ['', this.newFilter(), 0];
    this.tail = '';
    this.revision += 1;
  }

  close(): void {
    this.#show(this.#filter.end());
    this.open = false;
  }

  #show(text: string): void {
    const room = LIMITS.passageCharacters - this.#text.length;
    if (room < 0) return;
    const piece = withoutEscapes((this.#text ? text : text.trimStart()).slice(0, room));
    this.tail = (this.tail + piece).slice(-TAIL_CHARACTERS);
    this.#text += text.length > room ? `${piece}\n[cut: the rest is not kept]` : piece;
  }
}
