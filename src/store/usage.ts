import type { Usage } from '../domain/session.ts';
import type { Sql } from './database.ts';

export interface UsageRow extends Usage {
  model: string;
  purpose: 'turn' | 'utility';
  worked_ms: number;
}

export class UsageLedger {
  constructor(private readonly sql: Sql) {}

  add(sessionId: string, { model, purpose, input, output, cost, worked_ms }: UsageRow): void {
    this.sql.run(
      `INSERT INTO usage (session_id, model, purpose, input, output, cost, worked_ms) VALUES (?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET input = input + excluded.input, output = output + excluded.output,
         cost = coalesce(cost + excluded.cost, cost, excluded.cost), worked_ms = worked_ms + excluded.worked_ms`,
      ...[sessionId, model, purpose, Math.round(input), Math.round(output), cost, Math.round(worked_ms)],
    );
  }

  of(sessionId: string): UsageRow[] {
    const query = 'SELECT model, purpose, input, output, cost, worked_ms FROM usage WHERE session_id = ?';
    return this.sql.all(query, sessionId);
  }
}
