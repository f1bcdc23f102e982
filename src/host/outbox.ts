import type { App, Message } from '../workflows/engine/app.ts';
import { viewProject } from '../workflows/projects/projects.ts';
import { viewSession } from '../workflows/engine/session-view.ts';
import { Following, type Push } from './following.ts';

const MOST_MESSAGES = 20;

/**
 * What one editor has yet to be told. It holds names and not states, so that it stays small however long
 * a suspended editor does not read.
 */
export class Outbox {
  readonly sessions = new Set<string>();
  readonly activity = new Set<string>();
  readonly projects = new Set<number>();
  readonly folders = new Set<string>();
  readonly #following = new Map<string, Following>();
  #messages: Message[] = [];

  addMessage(message: Message): void {
    this.#messages = [...this.#messages.slice(1 - MOST_MESSAGES), message];
  }

  follow(session: string): void {
    const following = this.#following.get(session) ?? new Following(session);
    this.#following.set(session, following);
    following.resendDraft();
  }

  unfollow(session: string): void {
    this.#following.delete(session);
  }

  /** Returns whether this editor follows that transcript. */
  addEntry(session: string, id: number): boolean {
    this.#following.get(session)?.note(id);
    return this.#following.has(session);
  }

  takeEntries(app: App): Push[] {
    return [...this.#following.values()].flatMap((following) => following.take(app));
  }

  /** Empties the outbox into a batch; nothing when it was empty. */
  take(app: App): Record<string, unknown> | undefined {
    const activity: Record<string, string> = {};
    for (const id of drain(this.activity).filter((each) => !this.sessions.has(each))) {
      const text = app.live.read(id).activity;
      if (text) activity[id] = text;
      else this.sessions.add(id);
    }
    const changed = drain(this.sessions).map((id) => ({ id, record: app.store.sessions.find(id) }));
    const parts = Object.entries({
      entries: this.takeEntries(app),
      sessions: changed.flatMap(({ record }) => (record && !record.deleted_at ? viewSession(app, record) : [])),
      removed: changed.flatMap(({ id, record }) => (record && !record.deleted_at ? [] : id)),
      activity,
      projects: drain(this.projects).map((id) => viewProject(app, id)),
      folders: drain(this.folders),
      messages: this.#messages.splice(0),
    }).filter(([, part]) => Object.keys(part).length > 0);
    return parts.length > 0 ? Object.fromEntries(parts) : undefined;
  }
}

function drain<Item>(set: Set<Item>): Item[] {
  const items = [...set];
  set.clear();
  return items;
}
