import { chmodSync, existsSync } from 'node:fs';
import Database from 'better-sqlite3';
import { codeOf, messageOf, StorageError, UserError } from '../domain/errors.ts';
import { MIGRATIONS } from './migrations.ts';

/** "AGNV", so that another program's database is never taken for ours. */
const APPLICATION_ID = 0x41474e56;

type Value = string | number | undefined;

/** Runs SQL through cached statements, and words storage faults for the user. */
export class Sql {
  readonly #statements = new Map<string, Database.Statement>();
  readonly #database: Database.Database;
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
    this.#database = this.#explained(() => open(path));
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#explained(() => this.#prepared(sql).all(values)).map((row) => withoutNulls(row) as Row);
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.all<Row>(sql, ...values)[0];
  }

  /** For a query of exactly one row, whose column is named `value`. */
  number(sql: string, ...values: Value[]): number {
    return this.get<{ value?: number }>(sql, ...values)?.value ?? 0;
  }

  /** Returns the id of the row that an INSERT made. */
  run(sql: string, ...values: Value[]): number {
    return Number(this.#explained(() => this.#prepared(sql).run(values)).lastInsertRowid);
  }

  transaction<Result>(body: () => Result): Result {
    return this.#explained(this.#database.transaction(body));
  }

  close(): void {
    this.#database.close();
  }

  #prepared(sql: string): Database.Statement {
    const statement = this.#statements.get(sql) ?? this.#database.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #explained<Result>(body: () => Result): Result {
    try {
      return body();
    } catch (error) {
      const remedy = remedyFor(codeOf(error) ?? '');
      if (!remedy) throw error;
      throw new StorageError(`The database ${this.#path} cannot be used: ${messageOf(error)}. ${remedy}`);
    }
  }
}

function remedyFor(code: string): string | undefined {
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) {
    return 'It is damaged and has been left as it is. Restore it from a backup, or move it aside to start afresh; worktrees and branches are not affected.';
  }
  if (/^SQLITE_(FULL|IOERR)/.test(code)) return 'The disk may be full. Free some space and try again.';
  if (/^SQLITE_(CANTOPEN|READONLY|PERM)/.test(code)) return 'Check the permissions of the data folder.';
  if (code.startsWith('SQLITE_BUSY')) return 'Another program has it locked. Close that program and try again.';
  return undefined;
}

function withoutNulls(row: unknown): unknown {
  const columns = row as Record<string, unknown>;
  for (const name in columns) columns[name] ??= undefined;
  return columns;
}

function open(path: string): Database.Database {
  const database = new Database(path);
  try {
    const version = checkedVersion(database, path);
    // SQLite gives the files that it makes beside the database that one's mode.
    for (const file of [path, `${path}-wal`, `${path}-shm`].filter(existsSync)) chmodSync(file, 0o600);
    database.pragma('journal_mode = WAL');
    database.pragma('synchronous = NORMAL');
    database.pragma('foreign_keys = ON');
    if (version < MIGRATIONS.length) database.transaction(migrate)(database, version);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** Only reads, so that a file which is refused stays as it was. */
function checkedVersion(database: Database.Database, path: string): number {
  const read = (pragma: string): number => database.pragma(pragma, { simple: true }) as number;
  if (read('schema_version') > 0 && read('application_id') !== APPLICATION_ID) {
    throw new UserError(`${path} is not a database of agentty.nvim. Move it aside, or set AGENTTY_ROOT.`);
  }
  const version = read('user_version');
  if (version > MIGRATIONS.length) {
    throw new UserError(
      `${path} was written by a newer agentty.nvim (format ${version}; this one reads up to ${MIGRATIONS.length}). Update the plugin.`,
    );
  }
  return version;
}

function migrate(database: Database.Database, from: number): void {
  for (const migration of MIGRATIONS.slice(from)) database.exec(migration);
  database.pragma(`application_id = ${APPLICATION_ID}`);
  database.pragma(`user_version = ${MIGRATIONS.length}`);
}
