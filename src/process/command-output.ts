import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../domain/limits.ts';
import { fenced, keepEnd } from '../domain/text.ts';

const TAIL_CHARACTERS = 6000;

/** The end of what a command has printed, as plain text. */
export class CommandOutput {
  #kept = '';
  /** Of all of it. */
  length = 0;

  /** Returns the chunk as plain text. */
  add(chunk: string): string {
    const text = stripVTControlCharacters(chunk).replace(/\r\n?/g, '\n');
    this.#kept = (this.#kept + text).slice(-LIMITS.commandOutputCharacters);
    this.length += text.length;
    return text;
  }

  get text(): string {
    const cut = this.length - this.#kept.length;
    return cut > 0 ? `[cut: ${cut} earlier characters]\n${this.#kept}` : this.#kept;
  }

  /** The last lines, as a code block. */
  get tail(): string {
    return fenced(keepEnd(this.#kept, TAIL_CHARACTERS).trim() || '(no output)');
  }
}
