import { existsSync } from 'node:fs';
import type { ProjectRecord } from '../domain/records.ts';
import { withDefaults, type SettingKey, type Settings } from '../domain/settings.ts';
import { sortByTrust } from '../domain/team-settings.ts';
import type { Sql } from './database.ts';
import { readTeamFile } from './team-file.ts';

/** The `settings` column. No setting's name starts with a dollar sign. */
type State = Partial<Settings> & { $trusted?: Partial<Settings>; $checkout?: string };

interface Stored {
  path?: string;
  state: State;
}

const SELECT = 'SELECT id, path, git_dir, last_used FROM project';

export class Projects {
  constructor(private readonly sql: Sql) {}

  get(id: number): ProjectRecord {
    const project = this.sql.get<ProjectRecord>(`${SELECT} WHERE id = ?`, id);
    if (!project) throw new Error(`no project ${id}`);
    return project;
  }

  byGitDir(gitDir: string): ProjectRecord | undefined {
    return this.sql.get(`${SELECT} WHERE git_dir = ?`, gitDir);
  }

  recent(): ProjectRecord[] {
    return this.sql.all(`${SELECT} ORDER BY last_used DESC`);
  }

  add(path: string, gitDir: string): ProjectRecord {
    return this.get(
      this.sql.run('INSERT INTO project (path, git_dir, last_used) VALUES (?, ?, ?)', path, gitDir, Date.now()),
    );
  }

  move(id: number, path: string, gitDir: string): ProjectRecord {
    this.sql.run('UPDATE project SET path = ?, git_dir = ? WHERE id = ?', path, gitDir, id);
    return this.get(id);
  }

  touch(id: number): void {
    this.sql.run('UPDATE project SET last_used = ? WHERE id = ?', Date.now(), id);
  }

  /** The user's own. */
  storedSettings(id: number): Partial<Settings> {
    const { $trusted: _trusted, $checkout: _checkout, ...settings } = this.#state(id).state;
    return settings;
  }

  /** The user's own, then the team's, then the defaults. */
  settings(id: number): Settings {
    const stored = this.#state(id);
    return withDefaults({ ...teamOf(stored)?.applied, ...stored.state });
  }

  /** The checkout's `.agentty.json`, if there is one. */
  team(id: number): ReturnType<typeof teamOf> {
    return teamOf(this.#state(id));
  }

  set(id: number, key: SettingKey, value: Settings[SettingKey]): void {
    this.#patch(id, { [key]: value });
  }

  /** Lets these values count when `.agentty.json` has them. */
  trust(id: number, values: Partial<Settings>): void {
    this.#patch(id, { $trusted: { ...this.#state(id).state.$trusted, ...values } });
  }

  distrust(id: number): void {
    this.#patch(id, { $trusted: undefined });
  }

  /** The main checkout; for a bare repository, the linked one of their own that the user last worked in. */
  workingCheckout(id: number): string {
    const { path, git_dir } = this.get(id);
    const linked = path === git_dir ? this.#state(id).state.$checkout : undefined;
    return linked && existsSync(linked) ? linked : path;
  }

  noteLinkedCheckout(id: number, path: string): void {
    if (this.#state(id).state.$checkout !== path) this.#patch(id, { $checkout: path });
  }

  #state(id: number): Stored {
    const row = this.sql.get<{ path: string; settings: string }>('SELECT path, settings FROM project WHERE id = ?', id);
    return { path: row?.path, state: JSON.parse(row?.settings ?? '{}') as State };
  }

  #patch(id: number, patch: State): void {
    const settings = JSON.stringify({ ...this.#state(id).state, ...patch });
    this.sql.run('UPDATE project SET settings = ? WHERE id = ?', settings, id);
  }
}

function teamOf({ path, state }: Stored) {
  const file = (path && readTeamFile(path)) || (state.$checkout && readTeamFile(state.$checkout));
  return file ? { ...file, ...sortByTrust(file, state.$trusted ?? {}) } : undefined;
}
