import { UserError } from '../domain/errors.ts';
import type { SessionRecord } from '../domain/records.ts';
import { canTransition } from '../domain/status.ts';
import type { Sql } from './database.ts';

type Columns = Pick<
  SessionRecord,
  'id' | 'project_id' | 'status' | 'race' | 'created_at' | 'updated_at' | 'deleted_at'
>;
export type SessionPatch = Partial<Omit<SessionRecord, 'id' | 'project_id' | 'created_at' | 'updated_at'>>;

const SELECT = 'SELECT id, project_id, status, race, state, created_at, updated_at, deleted_at FROM session';
const IN_PROJECT = 'project_id = ? AND deleted_at IS NULL';

export class Sessions {
  constructor(private readonly sql: Sql) {}

  /** Finds deleted sessions too, for as long as they can be recovered. */
  find(id: string): SessionRecord | undefined {
    return this.#where('id = ?', id)[0];
  }

  get(id: string): SessionRecord {
    const session = this.find(id);
    if (!session) throw new UserError(`There is no session ${id}.`);
    return session;
  }

  all(projectId?: number): SessionRecord[] {
    const order = 'ORDER BY created_at DESC, rowid DESC';
    if (projectId === undefined) return this.#where(`deleted_at IS NULL ${order}`);
    return this.#where(`closed IN (0, 1) AND ${IN_PROJECT} ${order}`, projectId);
  }

  open(projectId: number): SessionRecord[] {
    return this.#where(`closed = 0 AND ${IN_PROJECT}`, projectId);
  }

  /** The ids of the open ones that have a remote branch. */
  published(projectId: number): string[] {
    const query = `SELECT id FROM session WHERE closed = 0 AND ${IN_PROJECT} AND state ->> 'published' IS NOT NULL`;
    return this.sql.all<{ id: string }>(query, projectId).map(({ id }) => id);
  }

  /** Of every project, going on from the session `after`. */
  newestOpen(limit: number, after = ''): SessionRecord[] {
    const older = 'rowid < coalesce((SELECT rowid FROM session WHERE id = ?), 1e18)';
    const chosen = `SELECT rowid FROM session INDEXED BY session_by_project WHERE closed = 0 AND deleted_at IS NULL AND ${older}`;
    return this.#where(`rowid IN (${chosen} ORDER BY rowid DESC LIMIT ?) ORDER BY rowid DESC`, after, limit);
  }

  archive(projectId: number, offset: number, limit: number): SessionRecord[] {
    const page = 'ORDER BY updated_at DESC LIMIT ? OFFSET ?';
    return this.#where(`closed = 1 AND ${IN_PROJECT} ${page}`, projectId, limit, offset);
  }

  count(projectId: number, which: 'open' | 'closed'): number {
    const query = `SELECT count(*) AS value FROM session WHERE closed = ? AND ${IN_PROJECT}`;
    return this.sql.number(query, which === 'closed' ? 1 : 0, projectId);
  }

  /** The first port of each open session, in every project. */
  ports(): Set<number> {
    const rows = this.sql.all<{ port: number }>("SELECT state ->> 'port' AS port FROM session WHERE closed = 0");
    return new Set(rows.map(({ port }) => port));
  }

  /** The ids of those closed since then, whose request the forge may still merge by our order. */
  closedWithMergeOrder(since: number): string[] {
    const ordered = "state ->> '$.published.merge_of' IS NOT NULL AND state ->> '$.published.request.state' = 'open'";
    const query = `SELECT id FROM session WHERE closed = 1 AND updated_at > ? AND instr(state, 'merge_of') AND ${ordered}`;
    return this.sql.all<{ id: string }>(query, since).map(({ id }) => id);
  }

  standbys(): SessionRecord[] {
    return this.#where("deleted_at IS NOT NULL AND closed = 0 AND state ->> 'standby' IS NOT NULL");
  }

  inRace(race: string): SessionRecord[] {
    return this.#where('race = ? AND deleted_at IS NULL ORDER BY rowid', race);
  }

  /** Closed before `time`, and either deleted or still holding refs. */
  expired(projectId: number, time: number): SessionRecord[] {
    const unfinished = "(deleted_at IS NOT NULL OR state ->> 'purged' IS NULL)";
    return this.#where(`closed = 1 AND project_id = ? AND updated_at < ? AND ${unfinished}`, projectId, time);
  }

  add({ id, project_id, status, race, created_at, updated_at, deleted_at, ...state }: SessionRecord): void {
    this.sql.run(
      'INSERT INTO session (id, project_id, status, race, state, created_at, updated_at, deleted_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?)',
      ...[id, project_id, status, race, JSON.stringify(state), created_at, updated_at, deleted_at],
    );
  }

  /** `updated_at` follows the status and deletion, so that bookkeeping reorders no list. */
  update(id: string, patch: SessionPatch): SessionRecord {
    const before = this.get(id);
    const session = { ...before, ...patch };
    if (!canTransition(before.status, session.status)) {
      throw new UserError(`Session ${id} cannot go from ${before.status} to ${session.status}.`);
    }
    if (session.status !== before.status || session.deleted_at !== before.deleted_at) session.updated_at = Date.now();
    const { id: _id, project_id: _project, created_at: _created, ...rest } = session;
    const { status, race, updated_at, deleted_at, ...state } = rest;
    this.sql.run(
      'UPDATE session SET status = ?, race = ?, state = ?, updated_at = ?, deleted_at = ? WHERE id = ?',
      ...[status, race, JSON.stringify(state), updated_at, deleted_at, id],
    );
    return session;
  }

  remove(id: string): void {
    this.sql.run('DELETE FROM session WHERE id = ?', id);
  }

  #where(condition: string, ...values: (string | number)[]): SessionRecord[] {
    const rows = this.sql.all<Columns & { state: string }>(`${SELECT} WHERE ${condition}`, ...values);
    return rows.map(({ state, ...columns }) => Object.assign(JSON.parse(state) as SessionRecord, columns));
  }
}
