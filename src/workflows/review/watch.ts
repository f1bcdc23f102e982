import { watch, type FSWatcher } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Scope } from '../engine/scope.ts';

/** A program that writes a file seldom writes only one. */
const GATHER_MS = 100;
const POLL_MS = 800;
const NEVER_WATCHED = new Set(['.git', 'node_modules']);

/**
 * Announces changes to a worktree's files. Folders are watched one by one, since a recursive watch would take in the
 * ignored ones, which can be a hundred times as many.
 */
export class WorktreeWatch {
  /** By path within the worktree, which is itself `.`. */
  readonly #folders = new Map<string, FSWatcher>();
  readonly #touched = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #poll: NodeJS.Timeout | undefined;
  #work: Promise<void>;
  #closed = false;

  constructor(private readonly scope: Scope) {
    // The announcement covers what was written before the watch was in place.
    this.#work = this.#guarded(() => this.#add(['.']).then(() => scope.filesChanged()));
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    clearInterval(this.#poll);
    this.#drop('.');
  }

  /** Where watching fails, as when the system's limit on watches is reached, a timer takes over. */
  async #guarded(step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      this.scope.app.log.warn({ err: error, session: this.scope.id }, 'could not watch the worktree');
      if (this.#closed) return;
      this.close();
      this.#poll = setInterval(() => this.scope.app.events.folder(this.#root), POLL_MS).unref();
    }
  }

  get #root(): string {
    return this.scope.place.path;
  }

  async #notIgnored(paths: string[], ...options: string[]): Promise<string[]> {
    if (paths.length === 0) return [];
    const input = paths.map((path) => `./${path}\0`).join('');
    const { stdout } = await this.scope.worktree.attempt(['check-ignore', '-z', '--stdin', ...options], { input });
    const ignored = new Set(stdout.toString().split('\0'));
    return paths.filter((path) => !ignored.has(`./${path}`));
  }

  /** Watches these folders and those below them, asking git once for each level. */
  async #add(folders: string[]): Promise<void> {
    const root = this.#root;
    const below = await Promise.all(
      folders.map(async (folder) => {
        if (!this.#watch(root, folder)) return [];
        const entries = await readdir(join(root, folder), { withFileTypes: true }).catch(() => []);
        return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
      }),
    );
    await this.#addUnlessIgnored(below.flat());
  }

  async #addUnlessIgnored(folders: string[]): Promise<void> {
    const candidates = folders.filter((folder) => !NEVER_WATCHED.has(basename(folder)));
    const wanted = await this.#notIgnored(candidates, '--no-index');
    if (wanted.length > 0) await this.#add(wanted);
  }

  #watch(root: string, folder: string): boolean {
    if (this.#closed || this.#folders.has(folder)) return false;
    try {
      const watcher = watch(join(root, folder), { persistent: false }, (_, name) =>
        this.#touch(join(folder, name ?? '')),
      );
      this.#folders.set(
        folder,
        watcher.on('error', () => this.#touch(folder)),
      );
      return true;
    } catch (error) {
      if (['ENOENT', 'ENOTDIR', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '')) return false;
      throw error;
    }
  }

  #drop(top: string): void {
    for (const [folder, watcher] of this.#folders) {
      if (top !== '.' && folder !== top && !folder.startsWith(`${top}/`)) continue;
      watcher.close();
      this.#folders.delete(folder);
    }
  }

  #touch(path: string): void {
    if (this.#touched.size === 0) {
      const queue = (): void => void (this.#work = this.#work.then(() => this.#guarded(() => this.#settle())));
      this.#timer = setTimeout(queue, GATHER_MS).unref();
    }
    this.#touched.add(path);
  }

  async #settle(): Promise<void> {
    const [root, touched] = [this.#root, [...this.#touched]];
    this.#touched.clear();
    const isFolder = (path: string): Promise<boolean> =>
      lstat(join(root, path)).then(
        (stats) => stats.isDirectory(),
        () => false,
      );
    if (this.#closed || !(await isFolder('.'))) return;
    if (touched.some((path) => path === '.' || basename(path) === '.gitignore')) {
      this.#drop('.');
      await this.#add(['.']);
    } else {
      // A folder that was removed and made again needs a new watch.
      for (const path of touched) if (this.#folders.has(path)) this.#drop(path);
      const folders = await Promise.all(touched.map(async (path) => ((await isFolder(path)) ? [path] : [])));
      await this.#addUnlessIgnored(folders.flat());
    }
    if ((await this.#notIgnored(touched)).length > 0) this.scope.filesChanged();
  }
}
