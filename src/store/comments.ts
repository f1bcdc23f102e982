import type { LineComment } from '../domain/records.ts';
import type { Sql } from './database.ts';

export class Comments {
  constructor(private readonly sql: Sql) {}

  list(sessionId: string): LineComment[] {
    const rows = this.sql.all<Omit<LineComment, 'removed'> & { removed: number }>(
      `SELECT id AS comment, path, line, end_line, text, code, removed FROM comment
       WHERE session_id = ? ORDER BY path, line, id`,
      sessionId,
    );
    return rows.map((row) => ({ ...row, removed: row.removed === 1 }));
  }

  count(sessionId: string): number {
    return this.sql.number('SELECT count(*) AS value FROM comment WHERE session_id = ?', sessionId);
  }

  add(sessionId: string, fields: Omit<LineComment, 'comment'>): LineComment {
    const { path, line, end_line, text, code, removed } = fields;
    const comment = this.sql.run(
      'INSERT INTO comment (session_id, path, line, end_line, text, code, removed) VALUES (?, ?, ?, ?, ?, ?, ?)',
      ...[sessionId, path, line, end_line, text, code, Number(removed)],
    );
    return { comment, ...fields };
  }

  save({ comment, line, end_line, text, code }: LineComment): void {
    const query = 'UPDATE comment SET line = ?, end_line = ?, text = ?, code = ? WHERE id = ?';
    this.sql.run(query, line, end_line, text, code, comment);
  }

  remove(comment: number): void {
    this.sql.run('DELETE FROM comment WHERE id = ?', comment);
  }
}
