import type { Session } from '../../domain/session.ts';
import type { UsageRow } from '../../store/usage.ts';
import type { App } from './app.ts';

type Totals = Pick<Session, 'tokens' | 'utility_tokens' | 'cost' | 'worked_ms'>;

export interface Stats {
  sessions: (Pick<Session, 'id' | 'title' | 'model' | 'status'> & Totals)[];
  models: ({ model: string } & Totals)[];
}

export function sumUsage(rows: UsageRow[]): Totals {
  const totals: Totals = { tokens: { input: 0, output: 0 }, utility_tokens: { input: 0, output: 0 }, worked_ms: 0 };
  for (const { purpose, input, output, cost, worked_ms } of rows) {
    const tokens = purpose === 'turn' ? totals.tokens : totals.utility_tokens;
    tokens.input += input;
    tokens.output += output;
    totals.worked_ms += worked_ms;
    if (cost !== undefined) totals.cost = (totals.cost ?? 0) + cost;
  }
  return totals;
}

export function projectStats({ store }: App, projectId: number): Stats {
  const byModel = new Map<string, UsageRow[]>();
  const sessions = store.sessions.all(projectId).map(({ id, title, model, status }) => {
    const rows = store.usage.of(id);
    for (const row of rows) if (!byModel.get(row.model)?.push(row)) byModel.set(row.model, [row]);
    return { id, title, model, status, ...sumUsage(rows) };
  });
  return { sessions, models: [...byModel].map(([model, rows]) => ({ model, ...sumUsage(rows) })) };
}
