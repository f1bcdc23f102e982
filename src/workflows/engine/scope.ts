import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Caller, Environment } from '../../domain/caller.ts';
import { Stopped } from '../../domain/errors.ts';
import type { ProjectRecord, SessionRecord } from '../../domain/records.ts';
import type { Entry, EntryKind } from '../../domain/transcript.ts';
import type { Settings } from '../../domain/settings.ts';
import { isClosed } from '../../domain/status.ts';
import { oneLine } from '../../domain/text.ts';
import { aimedAtWorktree } from '../../domain/worktree-environment.ts';
import { Git } from '../../git/git.ts';
import { whereNow, type WorktreePlace } from '../../git/worktrees.ts';
import type { SessionPatch } from '../../store/sessions.ts';
import { worktreesFolder, type App, type Message } from './app.ts';
import { spreadNews } from './news.ts';

const NEVER = new AbortController().signal;
const ACTIVITY_LENGTH = 200;

/** One session, as acted on for one caller. Every change made through it is stored, then announced. */
export class Scope {
  readonly projectId: number;

  constructor(
    readonly app: App,
    readonly id: string,
    readonly caller: Caller,
    readonly signal: AbortSignal = NEVER,
    /** Set when this runs an operation, which alone may write the loader's text. */
    readonly operationId?: number,
  ) {
    this.projectId = this.session.project_id;
  }

  get session(): SessionRecord {
    return this.app.store.sessions.get(this.id);
  }

  get project(): ProjectRecord {
    return this.app.store.projects.get(this.projectId);
  }

  get settings(): Settings {
    return this.app.store.projects.settings(this.projectId);
  }

  get place(): WorktreePlace {
    return whereNow({ path: join(worktreesFolder(this.app), this.id), commonDir: this.project.git_dir });
  }

  /** The checkout that the user works in. */
  get checkout(): string {
    const { checkout } = this.session;
    return checkout && existsSync(checkout) ? checkout : this.project.path;
  }

  /** What an agent or a project command gets in `worktree`. Not for finding our own tools: an agent can write there. */
  envIn(worktree: string): Environment {
    const { checkout } = this;
    const { port } = this.session;
    return {
      ...aimedAtWorktree(
        this.caller.env,
        { checkouts: [checkout, this.project.path], worktree, agents: this.app.agents.builtIn },
        existsSync,
      ),
      AGENTTY_SESSION: this.id,
      AGENTTY_WORKTREE: worktree,
      AGENTTY_CHECKOUT: checkout,
      ...(port && { AGENTTY_PORT: String(port) }),
    };
  }

  get repository(): Git {
    let before: string | undefined;
    const onWait = (text: string | undefined): void => {
      if (text) before = this.app.live.read(this.id).activity;
      this.progress(text ?? before);
    };
    return new Git(this.project.path, { caller: this.caller, signal: this.signal, onWait });
  }

  get worktree(): Git {
    const git = this.repository.at(this.place.path);
    return this.session.foreign_code ? git.withoutHooks() : git;
  }

  unstoppable(): Scope {
    return new Scope(this.app, this.id, this.caller, NEVER, this.operationId);
  }

  /** Starts work that neither the session's queue nor its loader waits for. A closed session has none. */
  inBackground<Result>(
    name: string,
    body: (scope: Scope) => Promise<Result>,
    options?: { holdsHost: boolean },
  ): Promise<Result> {
    const run = (signal: AbortSignal): Promise<Result> =>
      isClosed(this.session.status)
        ? Promise.reject(new Stopped())
        : body(new Scope(this.app, this.id, this.caller, signal));
    return this.app.background.run(`${this.id} ${name}`, run, options);
  }

  update(patch: SessionPatch): SessionRecord {
    const session = this.app.store.sessions.update(this.id, patch);
    this.app.events.session(this.id);
    return session;
  }

  /** Adds to the transcript, and returns the entry's id. */
  say(kind: EntryKind, text: string, extra: Omit<Entry, 'id' | 'kind' | 'text'> = {}): number {
    const id = this.app.store.transcripts.append(this.id, { kind, text, ...extra });
    this.app.events.entry(this.id, id);
    this.app.events.session(this.id, extra.tool || extra.open ? 'minor' : undefined);
    return id;
  }

  /** Says something the first time that `key` comes up. */
  sayOnce(key: string, text: string): void {
    if (this.app.store.memos.firstTime(key)) this.say('notice', text);
  }

  progress(text: string | undefined): void {
    if (this.operationId === undefined) return;
    this.app.live.of(this.id).activity = text && oneLine(text, ACTIVITY_LENGTH);
    this.app.events.activity(this.id);
  }

  /** Reaches the user wherever they are in the editor. */
  notify(level: Message['level'], text: string, event?: Message['event']): void {
    this.app.events.message({ level, text: `${this.session.title}: ${text}`, session: this.id, event });
    if (event) spreadNews(this.app, this.caller, { id: this.id, event, text, checkout: this.checkout });
  }

  filesChanged(): void {
    this.app.events.folder(this.place.path);
  }
}
