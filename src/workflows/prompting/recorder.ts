import type { PassageView, ToolCallView, TurnEvent } from '../../agents/contract.ts';
import { backendName } from '../projects/models.ts';
import { secretMask, type Mask } from './secrets.ts';
import { rememberCommands } from './slash-commands.ts';
import { DRAFT_ENTRY, type Entry } from '../../domain/transcript.ts';
import type { Scope } from '../engine/scope.ts';

/** How much of a passage or an output a crash can lose. */
const SAVE_MS = 3000;
const OUTPUT_MS = 100;

type Source = PassageView | ToolCallView;

/**
 * Puts one exchange into the transcript. An entry is stored when it starts and when it ends. In between it changes
 * in memory, where editors read it, and is saved only now and then.
 */
export class Recorder {
  readonly #ids = new WeakMap<Source, number>();
  readonly #unsaved = new Set<Source>();
  readonly #untold = new Set<number>();
  readonly #mask: Mask;
  #saveTimer: NodeJS.Timeout | undefined;
  #tellTimer: NodeJS.Timeout | undefined;
  #drafts = 0;

  constructor(
    private readonly scope: Scope,
    private readonly turn: number | undefined,
  ) {
    this.#mask = secretMask(scope.caller);
  }

  /** A full disk costs an entry, not the turn. */
  readonly add = (event: TurnEvent): void => {
    try {
      this.#add(event);
    } catch (error) {
      this.scope.app.log.warn({ err: error }, 'could not store part of a turn');
    }
  };

  /** Once the answer has been stored, or never will be. */
  end(): void {
    clearTimeout(this.#saveTimer);
    clearTimeout(this.#tellTimer);
    this.#save();
    this.#draft('');
    this.scope.app.live.of(this.scope.id).changing.clear();
  }

  #add(event: TurnEvent): void {
    const { scope, turn } = this;
    switch (event.type) {
      case 'passage':
        return this.#onPassage(event.passage);
      case 'tool':
        return this.#onTool(event.call, event.minor);
      case 'draft':
        return this.#draft(event.text);
      case 'progress':
        return scope.progress(event.text);
      case 'notice':
      case 'answer':
        return void scope.say(event.type, event.text, { turn });
      case 'warning':
        return scope.sayOnce(`warning ${scope.projectId} ${event.about ?? event.text}`, event.text);
      case 'compaction':
        return void scope.say('compaction', 'The conversation was compacted.', { turn });
      case 'todos':
        return void scope.update({ todos: event.todos });
      case 'context':
        return void scope.update({ context: { used: event.used, size: event.size } });
      case 'commands':
        return rememberCommands(scope.app, scope.projectId, backendName(scope.session.model), event.commands);
    }
  }

  #onPassage(passage: PassageView): void {
    const id = this.#ids.get(passage);
    if (id === undefined) return passage.text ? this.#begin(passage, passage.open) : undefined;
    if (passage.open) this.#saveLater(passage);
    else this.#finish(passage, id);
    this.scope.app.events.entry(this.scope.id, id);
  }

  #onTool(call: ToolCallView, minor: boolean): void {
    const id = this.#ids.get(call);
    if (!call.running) this.scope.filesChanged();
    if (id === undefined) return this.#begin(call, call.running);
    if (call.running) this.#saveLater(call);
    else this.#finish(call, id);
    if (!minor) return this.scope.app.events.entry(this.scope.id, id);
    this.#untold.add(id);
    this.#tellTimer ??= setTimeout(() => {
      this.#tellTimer = undefined;
      for (const each of this.#untold) this.scope.app.events.entry(this.scope.id, each);
      this.#untold.clear();
    }, OUTPUT_MS);
  }

  #begin(source: Source, changing: boolean): void {
    const { app, id: session } = this.scope;
    const { kind, text, ...extra } = this.#entryOf(source);
    const id = this.scope.say(kind, text, extra);
    this.#ids.set(source, id);
    if (!changing) return extra.tool?.cut ? this.#store(source) : undefined;
    const entry = (): Entry => ({ id, ...this.#entryOf(source) });
    const more = 'whole' in source ? { whole: () => this.#mask(source.whole()) } : { revision: () => source.revision };
    app.live.of(session).changing.set(id, { entry, ...more });
  }

  #finish(source: Source, id: number): void {
    this.#unsaved.add(source);
    this.#store(source);
    this.#unsaved.delete(source);
    this.scope.app.live.of(this.scope.id).changing.delete(id);
  }

  #entryOf(source: Source): Omit<Entry, 'id'> {
    const shared = { text: source.text, turn: this.turn, parent: source.parent && this.#ids.get(source.parent) };
    if ('whole' in source) return { ...shared, kind: 'tool', tool: this.#mask(source.brief()) };
    return { ...shared, kind: source.kind, open: source.open || undefined };
  }

  #store(source: Source): void {
    const entry = { id: this.#ids.get(source) ?? 0, ...this.#entryOf(source) };
    const whole = 'whole' in source && entry.tool?.cut && !source.running ? this.#mask(source.whole()) : undefined;
    this.scope.app.store.transcripts.replace(this.scope.id, entry, whole);
  }

  #saveLater(source: Source): void {
    this.#unsaved.add(source);
    this.#saveTimer ??= setTimeout(() => this.#save(), SAVE_MS);
  }

  #save(): void {
    this.#saveTimer = undefined;
    try {
      for (const source of this.#unsaved) this.#store(source);
      this.#unsaved.clear();
    } catch (error) {
      this.scope.app.log.warn({ err: error }, 'could not store part of a turn');
    }
  }

  #draft(text: string): void {
    const { app, id } = this.scope;
    const live = app.live.of(id);
    if (!text && !live.draft) return;
    if (!live.draft) this.#drafts += 1;
    live.draft = text ? { text, revision: this.#drafts } : undefined;
    app.events.entry(id, DRAFT_ENTRY);
  }
}
