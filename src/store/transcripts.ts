import type { Entry, ToolOutput } from '../domain/transcript.ts';
import type { Sql } from './database.ts';

export interface Page {
  before?: number;
  /** Take the oldest entries past this one, instead of the newest. */
  after?: number;
  limit?: number;
  /** End the page once it holds this much text. */
  characters?: number;
}

const SELECT = 'SELECT id, kind, text, turn, state, extra FROM entry';
const BETWEEN = 'WHERE session_id = ? AND id > ? AND id < ?';

type Row = Entry & { extra?: string };

/** The parent is stored as a distance, which holds in a copy whose entries are numbered anew. */
function extraOf(id: number, { open, steered, parent, tool }: Omit<Entry, 'id'>): string | undefined {
  const extra = JSON.stringify({ open, steered, parent: parent && id - parent, tool });
  return extra === '{}' ? undefined : extra;
}

function entryOf({ extra, ...entry }: Row): Entry {
  if (!extra) return entry;
  const rest = JSON.parse(extra) as Partial<Entry>;
  return { ...entry, ...rest, parent: rest.parent && entry.id - rest.parent };
}

export class Transcripts {
  constructor(private readonly sql: Sql) {}

  append(sessionId: string, entry: Omit<Entry, 'id'>): number {
    const { kind, text, turn, state } = entry;
    const id = this.lastId(sessionId) + 1;
    this.sql.run(
      'INSERT INTO entry (session_id, id, kind, turn, state, text, extra) VALUES (?, ?, ?, ?, ?, ?, ?)',
      ...[sessionId, id, kind, turn, state, text, extraOf(id, entry)],
    );
    return id;
  }

  /** `whole` is all that is kept of a tool call whose entry has only an excerpt. */
  replace(sessionId: string, entry: Entry, whole?: ToolOutput): void {
    this.sql.run(
      'UPDATE entry SET text = ?, extra = ?, output = ? WHERE session_id = ? AND id = ?',
      ...[entry.text, extraOf(entry.id, entry), whole && JSON.stringify(whole), sessionId, entry.id],
    );
  }

  get(sessionId: string, id: number): Entry | undefined {
    return this.sql.all<Row>(`${SELECT} WHERE session_id = ? AND id = ?`, sessionId, id).map(entryOf)[0];
  }

  output(sessionId: string, id: number): ToolOutput | undefined {
    const query = 'SELECT output FROM entry WHERE session_id = ? AND id = ?';
    const whole = this.sql.get<{ output?: string }>(query, sessionId, id)?.output;
    if (whole) return JSON.parse(whole) as ToolOutput;
    const entry = this.get(sessionId, id);
    return entry?.kind === 'tool' ? { output: entry.tool?.output, diff: entry.tool?.diff } : undefined;
  }

  /** Ends the entries that a host which died left open or running. */
  closeUnfinished(sessionId: string): void {
    const update = (change: string, condition: string): void =>
      void this.sql.run(`UPDATE entry SET extra = ${change} WHERE session_id = ? AND ${condition}`, sessionId);
    update("json_remove(extra, '$.open')", "extra ->> '$.open'");
    update("json_set(extra, '$.tool.state', 'failed')", "extra ->> '$.tool.state' = 'running'");
  }

  lastId(sessionId: string): number {
    return this.sql.number('SELECT max(id) AS value FROM entry WHERE session_id = ?', sessionId);
  }

  page(
    sessionId: string,
    { before = Number.MAX_SAFE_INTEGER, after, limit = -1, characters = Infinity }: Page,
  ): Entry[] {
    const sizes = this.sql.all<{ id: number; size: number }>(
      `SELECT id, octet_length(text) + coalesce(octet_length(extra), 0) AS size FROM entry ${BETWEEN} ORDER BY id ${after === undefined ? 'DESC' : ''} LIMIT ?`,
      ...[sessionId, after ?? 0, before, limit],
    );
    let [lowest, highest, total] = [Infinity, 0, 0];
    for (const { id, size } of sizes) {
      [lowest, highest, total] = [Math.min(lowest, id), Math.max(highest, id), total + size];
      if (total >= characters) break;
    }
    return this.sql.all<Row>(`${SELECT} ${BETWEEN} ORDER BY id`, sessionId, lowest - 1, highest + 1).map(entryOf);
  }

  /** What the agent was told and answered before entry `before`, less what was undone. */
  dialogue(sessionId: string, before = Number.MAX_SAFE_INTEGER): { kind: 'prompt' | 'answer'; text: string }[] {
    const spoken = "kind IN ('prompt', 'answer', 'plan') AND state IS NULL";
    const kind = "iif(kind = 'prompt', kind, 'answer') AS kind";
    return this.sql.all(`SELECT ${kind}, text FROM entry ${BETWEEN} AND ${spoken} ORDER BY id`, sessionId, 0, before);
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

  /** Gives `targetId` the entries before `end`, under the same numbers. */
  copyBefore(sessionId: string, end: number | undefined, targetId: string): void {
    this.sql.run(
      `INSERT INTO entry (session_id, id, kind, turn, state, text, extra, output, undone_by)
       SELECT ?, id, kind, turn, state, text, extra, output, undone_by FROM entry WHERE session_id = ? AND id < ?`,
      ...[targetId, sessionId, end ?? Number.MAX_SAFE_INTEGER],
    );
  }

  /** Gives `targetId` the transcript as it read when a snapshot was saved. */
  copyAsOf(snapshot: { id: number; session_id: string; last_entry: number }, targetId: string): void {
    this.sql.run(
      `INSERT INTO entry (session_id, id, kind, state, text, extra, output)
       SELECT ?, row_number() OVER (ORDER BY id), kind, nullif(state, 'undone'), text, extra, output FROM entry
       WHERE session_id = ? AND id <= ? AND (undone_by IS NULL OR undone_by >= ?)`,
      ...[targetId, snapshot.session_id, snapshot.last_entry, snapshot.id],
    );
  }
}
