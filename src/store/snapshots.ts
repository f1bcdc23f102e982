import type { Checkpoint, Snapshot } from '../domain/records.ts';
import type { Sql } from './database.ts';

export class Snapshots {
  constructor(private readonly sql: Sql) {}

  add(snapshot: Omit<Snapshot, 'id' | 'created_at'>): Snapshot {
    const { session_id, reason, ref, checkpoint, last_entry } = snapshot;
    const created_at = Date.now();
    const id = this.sql.run(
      'INSERT INTO snapshot (session_id, reason, ref, checkpoint, last_entry, created_at) VALUES (?, ?, ?, ?, ?, ?)',
      ...[session_id, reason, ref, JSON.stringify(checkpoint), last_entry, created_at],
    );
    return { ...snapshot, id, created_at };
  }

  find(id: number): Snapshot | undefined {
    return this.#where('id = ?', id)[0];
  }

  /** Newest first. */
  ofSession(sessionId: string): Snapshot[] {
    return this.#where('session_id = ?', sessionId);
  }

  /** Newest first. */
  ofProject(projectId: number): Snapshot[] {
    return this.#where('(SELECT project_id FROM session WHERE id = session_id) = ?', projectId);
  }

  remove(id: number): void {
    this.sql.run('DELETE FROM snapshot WHERE id = ?', id);
  }

  #where(condition: string, value: string | number): Snapshot[] {
    const query = `SELECT * FROM snapshot WHERE ${condition} ORDER BY id DESC`;
    const rows = this.sql.all<Omit<Snapshot, 'checkpoint'> & { checkpoint: string }>(query, value);
    return rows.map((row) => ({ ...row, checkpoint: JSON.parse(row.checkpoint) as Checkpoint }));
  }
}
