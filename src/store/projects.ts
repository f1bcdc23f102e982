import type { ProjectRecord } from '../domain/records.ts';
import { withDefaults, type SettingKey, type Settings } from '../domain/settings.ts';
import type { Sql } from './database.ts';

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

  storedSettings(id: number): Partial<Settings> {
    const row = this.sql.get<{ settings: string }>('SELECT settings FROM project WHERE id = ?', id);
    return JSON.parse(row?.settings ?? '{}') as Partial<Settings>;
  }

  settings(id: number): Settings {
    return withDefaults(this.storedSettings(id));
  }

  set(id: number, key: SettingKey, value: Settings[SettingKey]): void {
    const settings = JSON.stringify({ ...this.storedSettings(id), [key]: value });
    this.sql.run('UPDATE project SET settings = ? WHERE id = ?', settings, id);
  }
}
