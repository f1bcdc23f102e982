import { LIMITS } from '../../domain/limits.ts';
import { questionText } from '../../domain/questions.ts';
import { parseResponse } from '../../protocol/parse.ts';
import { AnswerReader, ProseFilter } from '../../protocol/prose.ts';
import type { TurnEvent } from '../contract.ts';
import type { ChannelEvent, TextReport, ToolReport } from '../events.ts';
import { Passage } from './passage.ts';
import { asLine, withoutEscapes } from './plain-text.ts';
import { ToolCall } from './tool-call.ts';
import { isCount } from './usage.ts';

const WIDTH = { progress: 160, notice: 500, warning: 500 };
const MOST_TODOS = 100;
/** A call that has ended may be reported once more, but each can hold megabytes. */
const ENDED_CALLS_KEPT = 16;

/** Turns what a channel reports into what can be shown. */
export class Narration {
  readonly #calls = new Map<string, ToolCall>();
  readonly #ended = new Set<string>();
  readonly #forgotten = new Set<string>();
  /** The passage that each agent is writing, by the call that started that agent. */
  readonly #writing = new Map<ToolCall | undefined, { id: string; passage: Passage }>();
  /** How long each finished passage was, to know it when it is reported again, whole. */
  readonly #finished = new Map<string, number>();
  /** The main agent's last message, if no call has followed it. */
  #lastMessage = { text: '', answer: '' };
  #draft = { id: '', reader: new AnswerReader(), text: '', received: 0 };

  constructor(
    private readonly cwd: string,
    private readonly tell: (event: TurnEvent) => void,
  ) {}

  add(event: Exclude<ChannelEvent, { type: 'plan' }>): void {
    switch (event.type) {
      case 'prose':
      case 'thought':
        return this.#write(event.type === 'prose' ? 'message' : 'thought', event);
      case 'response':
        return this.#draftAnswer(event.id, event.text, event.whole);
      case 'answer':
        return this.#answer(event.text);
      case 'tool':
        return this.#useTool(event);
      case 'progress':
      case 'notice':
        return this.#line(event.type, event.text);
      case 'warning':
        return this.tell({ ...event, text: asLine(event.text, this.cwd, WIDTH.warning) });
      case 'context':
        return isCount(event.used) && isCount(event.size) ? this.tell(event) : undefined;
      case 'todos': {
        const todos = event.todos.slice(0, MOST_TODOS);
        return this.tell({
          ...event,
          todos: todos.map((todo) => ({ ...todo, text: asLine(todo.text, this.cwd, 200) })),
        });
      }
      default:
        return this.tell(event);
    }
  }

  deny(id: string): void {
    if (this.#calls.has(id)) this.#useTool({ id, state: 'denied' });
  }

  /** Ends the main agent's passage, as before something that the user said. */
  pause(): void {
    this.#close(undefined);
  }

  /** Keeps, as a message, an answer that will not be finished. */
  keepDraft(): void {
    this.#keep(this.#draft.text);
  }

  /** Nothing stays open or running after an exchange. */
  end(): void {
    for (const parent of this.#writing.keys()) this.#close(parent);
    for (const [id, call] of this.#calls) if (call.running) this.#useTool({ id, state: 'failed' });
    for (const ids of [this.#calls, this.#ended, this.#forgotten]) ids.clear();
  }

  #line(type: keyof typeof WIDTH, raw: string): void {
    const text = asLine(raw, this.cwd, WIDTH[type]);
    if (text) this.tell({ type, text });
  }

  #write(kind: Passage['kind'], report: TextReport): void {
    const parent = this.#calls.get(report.parent ?? '');
    const id = `${kind} ${report.id}`;
    let passage = this.#writing.get(parent)?.id === id ? this.#writing.get(parent)?.passage : undefined;
    if (report.whole && report.text.length === (passage?.received ?? this.#finished.get(id))) return;
    if (!passage && !report.text) return;
    passage ??= this.#open(id, kind, parent);
    const before = passage.text;
    if (report.whole) passage.clear();
    passage.add(report.text);
    if (passage.text.length === before.length && !report.whole) return;
    this.tell({ type: 'passage', passage });
    if (kind === 'thought') this.#line('progress', lastLine(passage.tail));
    else if (!before) this.#line('progress', 'Writing');
  }

  #open(id: string, kind: Passage['kind'], parent: ToolCall | undefined): Passage {
    this.#close(parent);
    const main = kind === 'message' && !parent;
    const onObject = main ? (piece: string, first: boolean): void => this.#draftAnswer(id, piece, first) : undefined;
    const passage = new Passage(kind, parent, () => new ProseFilter(onObject), main ? this.#lastMessage.text : '');
    this.#writing.set(parent, { id, passage });
    return passage;
  }

  #close(parent: ToolCall | undefined): void {
    const writing = this.#writing.get(parent);
    if (!writing) return;
    const { id, passage } = writing;
    this.#writing.delete(parent);
    this.#finished.set(id, passage.received);
    passage.close();
    this.tell({ type: 'passage', passage });
    if (parent || passage.kind !== 'message') return;
    this.#lastMessage = { text: passage.text || this.#lastMessage.text, answer: passage.answer };
  }

  #draftAnswer(id: string, json: string, anew = false): void {
    if (anew || id !== this.#draft.id) this.#dropDraft(id);
    const draft = this.#draft;
    if ((draft.received += json.length) > LIMITS.passageCharacters) return;
    const more = withoutEscapes(draft.reader.add(json));
    if (more) this.tell({ type: 'draft', text: (draft.text += more) });
  }

  #dropDraft(nextId = ''): void {
    if (this.#draft.text) this.tell({ type: 'draft', text: '' });
    this.#draft = { id: nextId, reader: new AnswerReader(), text: '', received: 0 };
  }

  #answer(raw: string): void {
    this.pause();
    this.#dropDraft();
    this.#lastMessage = { text: '', answer: '' };
    const parsed = parseResponse(raw);
    if (!('response' in parsed)) return;
    const text = `${parsed.response.answer}\n\n${questionText(parsed.response.questions)}`.trim();
    if (text) this.tell({ type: 'answer', text });
  }

  #useTool(report: ToolReport): void {
    if (this.#forgotten.has(report.id)) return;
    const call = this.#calls.get(report.id) ?? this.#startCall(report);
    const before = call.text;
    call.update(report);
    if (!call.running) this.#endCall(report.id, call);
    const {
      id: _id,
      moreOutput: _more,
      output: _output,
      type: _type,
      ...rest
    } = report as ToolReport & { type?: string };
    const onlyOutput = Object.values(rest).every((value) => value === undefined || value === 'running');
    this.tell({ type: 'tool', call, minor: onlyOutput && call.running });
    if (call.text !== before) this.#line('progress', call.text);
  }

  #endCall(id: string, call: ToolCall): void {
    this.#close(call);
    const [oldest = ''] = this.#ended.add(id);
    if (this.#ended.size <= ENDED_CALLS_KEPT) return;
    this.#ended.delete(oldest);
    this.#calls.delete(oldest);
    this.#forgotten.add(oldest);
  }

  #startCall({ id, parent: parentId = '' }: ToolReport): ToolCall {
    const parent = this.#calls.get(parentId);
    this.#close(parent);
    if (!parent) this.#keepRemark();
    const call = new ToolCall(this.cwd, parent);
    this.#calls.set(id, call);
    return call;
  }

  /** A model that is held to a schema may wrap even its remarks between calls in a response object. */
  #keepRemark(): void {
    const { answer } = this.#lastMessage;
    this.#dropDraft();
    this.#lastMessage = { text: '', answer: '' };
    this.#keep(answer);
  }

  #keep(text: string): void {
    if (!text) return;
    const passage = new Passage('message', undefined, () => new ProseFilter());
    passage.add(text);
    passage.close();
    this.tell({ type: 'passage', passage });
  }
}

function lastLine(text: string): string {
  return text.slice(text.lastIndexOf('\n') + 1).replaceAll('**', '');
}
