import type { Entry } from '../domain/session.ts';
import type { Sql } from './database.ts';

export interface Page {
  before?: number;
  /** Take the oldest entries past this one, instead of the newest. */
  after?: number;
  limit?: number;
  /** End the page once it holds this much text. */
  characters?: number;
}

const SELECT = 'SELECT id, kind, text, turn, state FROM entry';
const BETWEEN = 'WHERE session_id = ? AND id > ? AND id < ?';

export class Transcripts {
  constructor(private readonly sql: Sql) {}

  append(sessionId: string, { kind, text, turn, state }: Omit<Entry, 'id'>): number {
    const id = this.lastId(sessionId) + 1;
    this.sql.run(
      'INSERT INTO entry (session_id, id, kind, turn, state, text) VALUES (?, ?, ?, ?, ?, ?)',
      ...[sessionId, id, kind, turn, state, text],
    );
    return id;
  }

  lastId(sessionId: string): number {
    return this.sql.number('SELECT max(id) AS value FROM entry WHERE session_id = ?', sessionId);
  }

  page(
    sessionId: string,
    { before = Number.MAX_SAFE_INTEGER, after, limit = -1, characters = Infinity }: Page,
  ): Entry[] {
    const sizes = this.sql.all<{ id: number; size: number }>(
      `SELECT id, octet_length(text) AS size FROM entry ${BETWEEN} ORDER BY id ${after === undefined ? 'DESC' : ''} LIMIT ?`,
      ...[sessionId, after ?? 0, before, limit],
    );
    let [lowest, highest, total] = [Infinity, 0, 0];
    for (const { id, size } of sizes) {
      [lowest, highest, total] = [Math.min(lowest, id), Math.max(highest, id), total + size];
      if (total >= characters) break;
    }
    return this.sql.all(`${SELECT} ${BETWEEN} ORDER BY id`, sessionId, lowest - 1, highest + 1);
  }

  /** What the agent was told and answered before entry `before`, less what was undone. */
  dialogue(sessionId: string, before = Number.MAX_SAFE_INTEGER): { kind: 'prompt' | 'answer'; text: string }[] {
    const spoken = "kind IN ('prompt', 'answer') AND state IS NULL";
    return this.sql.all(`SELECT kind, text FROM entry ${BETWEEN} AND ${spoken} ORDER BY id`, sessionId, 0, before);
  }

  firstPrompt(sessionId: string): string | undefined {
    const query = `${SELECT} WHERE session_id = ? AND kind = 'prompt' AND state IS NULL ORDER BY id LIMIT 1`;
    return this.sql.get<Entry>(query, sessionId)?.text;
  }

  markUnsent(sessionId: string, id: number): void {
    this.sql.run("UPDATE entry SET state = 'unsent' WHERE session_id = ? AND id = ?", sessionId, id);
  }

  undoFrom(sessionId: string, firstId: number, snapshotId: number): void {
    this.sql.run(
      "UPDATE entry SET state = 'undone', undone_by = ? WHERE session_id = ? AND id >= ? AND state IS NULL",
      ...[snapshotId, sessionId, firstId],
    );
  }

  /** Gives `targetId` the transcript as it read when a snapshot was saved. */
  copyAsOf(snapshot: { id: number; session_id: string; last_entry: number }, targetId: string): void {
    this.sql.run(
      `INSERT INTO entry (session_id, id, kind, state, text)
       SELECT ?, row_number() OVER (ORDER BY id), kind, nullif(state, 'undone'), text FROM entry
       WHERE session_id = ? AND id <= ? AND (undone_by IS NULL OR undone_by >= ?)`,
      ...[targetId, snapshot.session_id, snapshot.last_entry, snapshot.id],
    );
  }
}
