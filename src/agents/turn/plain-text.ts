import { oneLine } from '../../domain/text.ts';

// Strings such as a window title, control sequences, and two-character escapes. Any of them may be cut short.
// oxlint-disable-next-line no-control-regex
const ESCAPES = /\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?|\x1b[ -/]*[0-~]?/gu;
const UNPRINTABLE = /(?![\t\n])[\p{Cc}\p{Cs}]/gu;

export function withoutEscapes(text: string): string {
  return text.replace(ESCAPES, '').replace(UNPRINTABLE, '');
}

/** As a terminal would leave it: of a line that was drawn again and again, only the last form. */
export function asPrinted(output: string): string {
  if (!output.includes('\r')) return withoutEscapes(output);
  const lastForm = (line: string): string => line.split('\r').map(withoutEscapes).findLast(Boolean) ?? '';
  return output.split('\n').map(lastForm).join('\n');
}

/** One bounded line, with paths from the worktree's root. */
export function asLine(text: string, cwd: string, width: number): string {
  const start = withoutEscapes(text.trim().slice(0, 4096)).replaceAll(`${cwd}/`, '');
  return oneLine(start.replace(/\s*\n\s*/g, ' ↵ '), width);
}

/** Keeps both ends of a text that may grow without bound. */
export class Ends {
  #head = '';
  #tail = '';
  #length = 0;

  constructor(private readonly limit: number) {}

  get length(): number {
    return this.#length;
  }

  add(text: string): this {
    const room = this.#length > this.#head.length ? 0 : this.limit / 2 - this.#head.length;
    this.#length += text.length;
    this.#head += text.slice(0, room);
    this.#tail += text.slice(room);
    if (this.#tail.length > this.limit) this.#tail = this.#tail.slice(-this.limit / 2);
    return this;
  }

  /** Counts a part that was never read. */
  skip(characters: number): void {
    this.#length += characters;
    this.#tail = '';
  }

  /** Cut in the middle, between lines where it can be, and marked. */
  read(limit = this.limit): string {
    const held = this.#head.length + this.#tail.length;
    if (this.#length <= limit && held === this.#length) return asPrinted(this.#head + this.#tail);
    const half = limit / 2;
    const end = this.#tail.length >= half || held < this.#length ? this.#tail : this.#head.slice(-half) + this.#tail;
    const [first, last] = [this.#head.slice(0, half), end.slice(-half)];
    const [firstBreak, lastBreak] = [first.lastIndexOf('\n'), last.indexOf('\n')];
    const head = firstBreak > half / 2 ? first.slice(0, firstBreak) : first;
    const tail = lastBreak < half / 2 ? last.slice(lastBreak + 1) : last;
    return `${asPrinted(head)}\n[cut: ${this.#length - head.length - tail.length} characters]\n${asPrinted(tail)}`;
  }
}
