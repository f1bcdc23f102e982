// A sandbox's data folder and repository as text, which can be laid out again at another path.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import Database from 'better-sqlite3';

const PLACE = '<sandbox>';
const DATABASE = /\.sqlite3?$/;
// What only a running host needs, and what git can make again.
const LEFT_OUT = /^data\/(run|cache|logs?)\/|\.log$|\.sqlite3?(-wal|-shm)?$|\/index$|\/logs\//;

function filesUnder(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((path) => join(folder, path));
  return paths.filter((path) => statSync(path).isFile()).toSorted();
}

function dump(path) {
  const database = new Database(path, { readonly: true });
  const column = (sql) => database.prepare(sql).pluck().all();
  const statements = column(`SELECT sql FROM sqlite_schema WHERE name NOT LIKE 'sqlite_%'`);
  for (const table of column(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite_%'`)) {
    const names = column(`SELECT name FROM pragma_table_info('${table}')`);
    const rows = column(`SELECT ${names.map((name) => `quote(${name})`).join(` || ', ' || `)} FROM ${table}`);
    statements.push(...rows.map((values) => `INSERT INTO ${table} (${names.join(', ')}) VALUES (${values})`));
  }
  for (const name of ['application_id', 'user_version', 'journal_mode']) {
    statements.push(`PRAGMA ${name} = ${database.pragma(name, { simple: true })}`);
  }
  database.close();
  return statements;
}

/** The host must have stopped. `reported` is kept with the rest, and its paths move likewise. */
export function pack(world, reported) {
  const files = [...filesUnder(world.root), ...filesUnder(join(world.repo, '.git', 'worktrees'))];
  const paths = files.map((path) => relative(world.dir, path));
  const database = paths.find((path) => DATABASE.test(path) && !path.startsWith('data/run/'));
  const packed = {
    database: { path: database, statements: dump(join(world.dir, database)) },
    history: world.git('fast-export', '--all').split('\n'),
    files: Object.fromEntries(
      paths.filter((path) => !LEFT_OUT.test(path)).map((path) => [path, readFileSync(join(world.dir, path), 'utf8')]),
    ),
    reported,
  };
  return JSON.parse(JSON.stringify(packed).replaceAll(world.dir, PLACE));
}

/** Replaces the world's repository and data folder. Returns what was `reported`. */
export function unpack(world, packed) {
  const { database, history, files, reported } = JSON.parse(JSON.stringify(packed).replaceAll(PLACE, world.dir));
  rmSync(world.repo, { recursive: true });
  world.initRepo(world.repo);
  const input = `${history.join('\n')}\n`;
  execFileSync('git', ['fast-import', '--quiet'], { cwd: world.repo, env: world.env, input });
  world.git('reset', '--hard');
  // Unsent text is named for its editor's process, which must not be one that happens to run here.
  const ended = execFileSync('sh', ['-c', 'echo $$'], { encoding: 'utf8' }).trim();
  for (const [name, content] of Object.entries(files)) {
    const path = join(world.dir, name.replace(/\.\d+\.text\.json$/, `.${ended}.text.json`));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
  for (const name of Object.keys(files).filter((each) => each.endsWith('/.git'))) {
    world.gitIn(join(world.dir, dirname(name)), 'reset');
  }
  new Database(join(world.dir, database.path)).exec(database.statements.join(';\n')).close();
  return reported;
}
