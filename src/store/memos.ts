import type { Sql } from './database.ts';

export class Memos {
  constructor(private readonly sql: Sql) {}

  get<Value>(key: string): { value: Value; age: number } | undefined {
    const row = this.sql.get<{ value: string; updated_at: number }>('SELECT * FROM memo WHERE key = ?', key);
    return row && { value: JSON.parse(row.value) as Value, age: Date.now() - row.updated_at };
  }

  set(key: string, value: unknown): void {
    this.sql.run('INSERT OR REPLACE INTO memo VALUES (?, ?, ?)', key, JSON.stringify(value), Date.now());
  }

  delete(key: string): void {
    this.sql.run('DELETE FROM memo WHERE key = ?', key);
  }

  /** True only the first time that it is asked of `key`. */
  firstTime(key: string): boolean {
    if (this.get(key)) return false;
    this.set(key, true);
    return true;
  }
}
