import type { Checkpoint, Turn } from '../domain/records.ts';
import type { Sql } from './database.ts';

export class Turns {
  constructor(private readonly sql: Sql) {}

  list(sessionId: string): Turn[] {
    const rows = this.sql.all<Omit<Turn, 'checkpoint'> & { checkpoint?: string }>(
      'SELECT id, number, prompt, first_entry, start_commit, checkpoint FROM turn WHERE session_id = ? ORDER BY number',
      sessionId,
    );
    return rows.map((row) => ({
      ...row,
      checkpoint: row.checkpoint ? (JSON.parse(row.checkpoint) as Checkpoint) : undefined,
    }));
  }

  count(sessionId: string): number {
    return this.sql.number('SELECT max(number) AS value FROM turn WHERE session_id = ?', sessionId);
  }

  add(sessionId: string, turn: Pick<Turn, 'number' | 'prompt' | 'first_entry'>): Turn {
    const id = this.sql.run(
      'INSERT INTO turn (session_id, number, prompt, first_entry) VALUES (?, ?, ?, ?)',
      ...[sessionId, turn.number, turn.prompt, turn.first_entry],
    );
    return { ...turn, id };
  }

  copy(turn: Turn, targetId: string): void {
    const { id } = this.add(targetId, turn);
    if (turn.start_commit) this.setStart(id, turn.start_commit);
    if (turn.checkpoint) this.setCheckpoint(id, turn.checkpoint);
  }

  setStart(id: number, commit: string): void {
    this.sql.run('UPDATE turn SET start_commit = ? WHERE id = ?', commit, id);
  }

  setCheckpoint(id: number, checkpoint: Checkpoint): void {
    this.sql.run('UPDATE turn SET checkpoint = ? WHERE id = ?', JSON.stringify(checkpoint), id);
  }

  /** For a repository that no longer has them. */
  forgetCommits(sessionId: string): void {
    this.sql.run('UPDATE turn SET start_commit = NULL, checkpoint = NULL WHERE session_id = ?', sessionId);
  }

  removeAfter(sessionId: string, number: number): void {
    this.sql.run('DELETE FROM turn WHERE session_id = ? AND number > ?', sessionId, number);
  }
}
