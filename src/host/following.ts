import { DRAFT_ENTRY, type Entry } from '../domain/transcript.ts';
import type { App } from '../workflows/engine/app.ts';
import { readEntry } from '../workflows/prompting/transcript.ts';

/** An editor that is further behind than this loads the transcript again. */
const MOST_CHANGED = 500;

export type Push = { session: string } & (
  { entry: Entry } | { id: number; from: number; text: string } | { stale: true }
);

/** How much of a growing text an editor has been sent. */
interface Sent {
  revision: number;
  characters: number;
  bytes: number;
}

/** What one editor has yet to be told of one transcript. */
export class Following {
  readonly #changed = new Set<number>();
  readonly #sent = new Map<number, Sent>();
  #stale = false;

  constructor(private readonly session: string) {}

  note(id: number): void {
    this.#stale ||= this.#changed.size >= MOST_CHANGED;
    if (!this.#stale) this.#changed.add(id);
  }

  /** It is in no page, so an editor that loads one gets it from its start. */
  resendDraft(): void {
    if (this.#sent.has(DRAFT_ENTRY)) this.#sent.set(DRAFT_ENTRY, { revision: 0, characters: 0, bytes: 0 });
    this.note(DRAFT_ENTRY);
  }

  take(app: App): Push[] {
    const { session } = this;
    const changed = [...this.#changed].toSorted((a, b) => a - b);
    this.#changed.clear();
    if (!this.#stale) return changed.flatMap((id) => (id === DRAFT_ENTRY ? this.#draft(app) : this.#entry(app, id)));
    this.#stale = false;
    for (const id of this.#sent.keys()) if (id !== DRAFT_ENTRY) this.#sent.delete(id);
    return [{ session, stale: true }, ...this.#draft(app)];
  }

  #entry(app: App, id: number): Push[] {
    const { session } = this;
    const entry = readEntry(app, session, id);
    const revision = app.live.read(session).changing.get(id)?.revision?.();
    if (!entry || revision === undefined) {
      this.#sent.delete(id);
      return entry ? [{ session, entry }] : [];
    }
    const growth = this.#growth(id, entry.text, revision);
    return [growth.from > 0 ? { session, ...growth } : { session, entry }];
  }

  #draft(app: App): Push[] {
    const { session } = this;
    const { draft } = app.live.read(session);
    if (draft) return [{ session, ...this.#growth(DRAFT_ENTRY, draft.text, draft.revision) }];
    return this.#sent.delete(DRAFT_ENTRY) ? [{ session, id: DRAFT_ENTRY, from: 0, text: '' }] : [];
  }

  /** `from` counts bytes, as Lua does. */
  #growth(id: number, whole: string, revision: number): { id: number; from: number; text: string } {
    const sent = this.#sent.get(id);
    const { characters, bytes } = sent?.revision === revision ? sent : { characters: 0, bytes: 0 };
    const text = whole.slice(characters);
    this.#sent.set(id, { revision, characters: whole.length, bytes: bytes + Buffer.byteLength(text) });
    return { id, from: bytes, text };
  }
}
