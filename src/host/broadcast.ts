import type { Events, Message } from '../workflows/engine/app.ts';
import type { Connection } from './connection.ts';
import type { Outbox } from './outbox.ts';

/** Loader text and tool calls can come hundreds of times a second, and nobody reads faster than this. */
const MINOR_DELAY_MS = 80;
/** The least time between two batches, so that a storm of changes is merged. */
const SPACING_MS = 5;
/** A transcript that grows is sent about once a frame, without the rest. */
const FRAME_MS = 16;

/** Merges events for every attached editor, and sends them in batches. */
export class Broadcast implements Events {
  #timer: NodeJS.Timeout | undefined;
  #due = Infinity;
  #lastFlush = 0;
  #frameDue = false;
  #lastFrame = 0;

  constructor(private readonly connections: Set<Connection>) {}

  session(id: string, weight?: 'minor'): void {
    this.#note(({ sessions }) => sessions.add(id), weight);
  }

  activity(id: string): void {
    this.#note(({ activity }) => activity.add(id), 'minor');
  }

  entry(session: string, id: number): void {
    const followers = [...this.connections].filter(({ outbox }) => outbox?.addEntry(session, id));
    if (followers.length === 0 || this.#frameDue) return;
    this.#frameDue = true;
    const send = (): void => {
      [this.#frameDue, this.#lastFrame] = [false, performance.now()];
      for (const connection of this.connections) connection.flushEntries();
    };
    setTimeout(send, Math.max(0, this.#lastFrame + FRAME_MS - performance.now()));
  }

  project(id: number): void {
    this.#note(({ projects }) => projects.add(id));
  }

  folder(path: string): void {
    this.#note(({ folders }) => folders.add(path), 'minor');
  }

  message(message: Message): void {
    this.#note((outbox) => outbox.addMessage(message));
  }

  #note(add: (outbox: Outbox) => void, weight?: 'minor'): void {
    let heard = false;
    for (const { outbox } of this.connections) {
      if (outbox) add(outbox);
      heard ||= outbox !== undefined;
    }
    const now = performance.now();
    const due = weight === 'minor' ? now + MINOR_DELAY_MS : Math.max(now, this.#lastFlush + SPACING_MS);
    if (!heard || due >= this.#due) return;
    this.#due = due;
    clearTimeout(this.#timer);
    if (due === now) setImmediate(() => this.#flush());
    else this.#timer = setTimeout(() => this.#flush(), due - now);
  }

  #flush(): void {
    [this.#due, this.#lastFlush] = [Infinity, performance.now()];
    for (const connection of this.connections) connection.flush();
  }
}
