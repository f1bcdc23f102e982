import type { Operation, OperationKind, Payloads, Progress } from '../domain/records.ts';
import type { Sql } from './database.ts';

type Row = Omit<Operation, 'payload' | 'progress' | 'cancel_requested'> & {
  payload: string;
  progress: string;
  cancel_requested: number;
};

const SELECT = 'SELECT id, session_id, kind, status, payload, progress, cancel_requested FROM operation';

export class Operations {
  constructor(private readonly sql: Sql) {}

  add<Kind extends OperationKind>(
    sessionId: string,
    kind: Kind,
    payload: Payloads[Kind],
    status: 'staged' | 'queued',
  ): number {
    return this.sql.run(
      'INSERT INTO operation (session_id, kind, status, payload, created_at) VALUES (?, ?, ?, ?, ?)',
      ...[sessionId, kind, status, JSON.stringify(payload), Date.now()],
    );
  }

  /** A session's staged, queued and running operations, oldest first. */
  unfinished(sessionId: string): Operation[] {
    return this.#where("session_id = ? AND status IN ('staged', 'queued', 'running')", sessionId);
  }

  /** Every session's queued and running operations. */
  pending(): Operation[] {
    return this.#where("status IN ('queued', 'running')");
  }

  start(id: number): void {
    this.sql.run("UPDATE operation SET status = 'running' WHERE id = ?", id);
  }

  finish(id: number, status: 'done' | 'failed' | 'canceled', error?: string): void {
    this.sql.run('UPDATE operation SET status = ?, error = ? WHERE id = ?', status, error, id);
  }

  setPayload(id: number, payload: Operation['payload']): void {
    this.sql.run('UPDATE operation SET payload = ? WHERE id = ?', JSON.stringify(payload), id);
  }

  noteProgress(id: number, progress: Progress): void {
    this.sql.run('UPDATE operation SET progress = ? WHERE id = ?', JSON.stringify(progress), id);
  }

  requestCancel(id: number): void {
    this.sql.run('UPDATE operation SET cancel_requested = 1 WHERE id = ?', id);
  }

  #where(condition: string, ...values: string[]): Operation[] {
    return this.sql.all<Row>(`${SELECT} WHERE ${condition} ORDER BY id`, ...values).map((row) => ({
      ...row,
      payload: JSON.parse(row.payload) as Operation['payload'],
      progress: JSON.parse(row.progress) as Progress,
      cancel_requested: row.cancel_requested === 1,
    }));
  }
}
