// Tells an agent's prose from its response object while both are still being written.
import { parseResponse } from './parse.ts';

const OBJECT_START = /\{\s*"/;
const RESPONSE_KEY = /"(?:answer|questions|summary)"\s*:/;
/** An ending that may yet turn out to lead into the object. The last case is half a character. */
const UNDECIDED = /\s*(?:`+\w*\s*)?(?:\{\s*)?$|[\ud800-\udbff]$/;
const OPENING_FENCE = /\s*`{3,}\w*\s*$/;
const LOOK_BACK = 100;

/** Finds where a JSON object ends, a piece at a time. */
class ObjectScan {
  text = '';
  #depth = 0;
  #inString = false;
  #escaped = false;

  get closed(): boolean {
    return this.text !== '' && this.#depth === 0;
  }

  /** Returns how much of `piece` belongs to the object. */
  take(piece: string): number {
    let used = 0;
    while (used < piece.length && (this.#depth > 0 || (used === 0 && !this.text))) {
      const character = piece[used++];
      if (this.#escaped) this.#escaped = false;
      else if (character === '"') this.#inString = !this.#inString;
      else if (this.#inString) this.#escaped = character === '\\';
      else if (character === '{') this.#depth++;
      else if (character === '}') this.#depth--;
    }
    this.text += piece.slice(0, used);
    return used;
  }
}

/** Passes one message's text on as soon as it is known not to be a response object, or the fence around one. */
export class ProseFilter {
  /** The `answer` of the last response that was held back. */
  answer = '';
  #pending = '';
  #held: { lead: string; scan: ObjectScan } | undefined;
  #inCode = false;
  #fenceToDrop = false;

  /** `onObject` gets the JSON of each object that is held back, as it comes. */
  constructor(private readonly onObject: (piece: string, first: boolean) => void = () => {}) {}

  add(text: string): string {
    this.#pending += text;
    let shown = '';
    for (;;) {
      if (!this.#held) shown += this.#release(this.#upToObject());
      if (!this.#held) return shown;
      const { lead, scan } = this.#held;
      const first = !scan.text;
      const used = scan.take(this.#pending);
      if (used > 0) this.onObject(this.#pending.slice(0, used), first);
      this.#pending = this.#pending.slice(used);
      // What ends the message is judged more harshly, so the verdict waits for what follows.
      if (!scan.closed || /^[\s`]*$/.test(this.#pending)) return shown;
      this.#held = undefined;
      if (this.#isResponse(scan.text)) this.#fenceToDrop = lead.includes('`');
      else shown += this.#release(lead + scan.text);
    }
  }

  /** The rest, once the message is over. */
  end(): string {
    const { lead = '', scan } = this.#held ?? {};
    const hidden = scan && (this.#isResponse(scan.text) || RESPONSE_KEY.test(scan.text));
    const rest = hidden ? '' : lead + (scan?.text ?? '') + this.#pending;
    [this.#held, this.#pending] = [undefined, ''];
    return rest.trimEnd();
  }

  #upToObject(): string {
    if (this.#fenceToDrop) this.#pending = this.#pending.replace(/^\s*`{3,}/, '');
    this.#fenceToDrop = false;
    const text = this.#pending;
    const start = text.search(OBJECT_START);
    const before = start < 0 ? text : text.slice(0, start);
    const from = Math.max(0, before.length - LOOK_BACK);
    const undecided = start < 0 ? UNDECIDED : this.#endsInOpeningFence(before) ? OPENING_FENCE : /\s*$/;
    const cut = from + before.slice(from).search(undecided);
    this.#pending = text.slice(start < 0 ? cut : start);
    if (start >= 0) this.#held = { lead: before.slice(cut), scan: new ObjectScan() };
    return before.slice(0, cut);
  }

  #endsInOpeningFence(text: string): boolean {
    return OPENING_FENCE.test(text.slice(-LOOK_BACK)) && this.#inCode !== hasOddFences(text);
  }

  #release(text: string): string {
    this.#inCode = this.#inCode !== hasOddFences(text);
    return text;
  }

  #isResponse(json: string): boolean {
    const parsed = parseResponse(json);
    if ('response' in parsed) this.answer = parsed.response.answer;
    return 'response' in parsed;
  }
}

function hasOddFences(text: string): boolean {
  return (text.match(/`{3,}/g)?.length ?? 0) % 2 === 1;
}

const ANSWER_START = /^\s*\{\s*"answer"\s*:\s*"/;
/** Whole characters and escapes. The first half of a surrogate pair waits for its second. */
const DECODABLE =
  /^(?:[^"\\\ud800-\udbff]+|\\[^u]|\\u(?!d[89ab])[\da-f]{4}|[\ud800-\udbff](?=.)|\\ud[89ab][\da-f]{2}(?=.{6}))*/is;
const START_CHARACTERS = 40;

/** Reads `answer` out of a response object that is still arriving, if that is its first field. */
export class AnswerReader {
  #state: 'before' | 'inside' | 'after' = 'before';
  #pending = '';

  add(json: string): string {
    if (this.#state === 'after') return '';
    this.#pending += json;
    if (this.#state === 'before') {
      const start = ANSWER_START.exec(this.#pending)?.[0];
      if (!start && this.#pending.length > START_CHARACTERS) this.#state = 'after';
      if (!start) return '';
      [this.#state, this.#pending] = ['inside', this.#pending.slice(start.length)];
    }
    try {
      const piece = DECODABLE.exec(this.#pending)?.[0] ?? '';
      this.#pending = this.#pending.slice(piece.length);
      if (this.#pending.startsWith('"')) this.#state = 'after';
      return JSON.parse(`"${piece}"`) as string;
    } catch {
      this.#state = 'after';
      return '';
    }
  }
}
