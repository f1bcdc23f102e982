// All worktrees share one hooks folder and one configuration. An installer that is run in a worktree, such as
// `pre-commit install`, writes that worktree's path there, and breaks the user's commits once it is gone.
import { lstatSync, readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Git } from '../git.ts';

type Hook = { link: string } | { content: Buffer; mode: number };

export interface SharedSetup {
  hooks: Map<string, Hook>;
  config: Map<string, string[]>;
}

export async function readSharedSetup(git: Git, commonDir: string): Promise<SharedSetup> {
  const folder = join(commonDir, 'hooks');
  const hooks = new Map<string, Hook>();
  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    const path = join(folder, name);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats?.isSymbolicLink()) hooks.set(name, { link: readlinkSync(path) });
    else if (stats?.isFile() && !name.endsWith('.sample'))
      hooks.set(name, { content: readFileSync(path), mode: stats.mode });
  }
  const config = new Map<string, string[]>();
  for (const entry of await git.list(['config', '--file', join(commonDir, 'config'), '--list', '-z'])) {
    const [key = '', ...value] = entry.split('\n');
    config.set(key, [...(config.get(key) ?? []), value.join('\n')]);
  }
  return { hooks, config };
}

/** The hooks and configuration keys that name `folder`. */
export function naming({ hooks, config }: SharedSetup, commonDir: string, folder: string) {
  const names = (hook: Hook): boolean =>
    ('link' in hook ? resolve(commonDir, 'hooks', hook.link) : hook.content).includes(folder);
  return {
    hooks: [...hooks].flatMap(([name, hook]) => (names(hook) ? name : [])),
    keys: [...config].flatMap(([key, values]) => (values.some((value) => value.includes(folder)) ? key : [])),
  };
}

/** Puts back as in `before` whatever has come to name `folder`, and resolves to what that was. */
export async function undoNaming(git: Git, commonDir: string, folder: string, before: SharedSetup): Promise<string[]> {
  const now = await readSharedSetup(git, commonDir);
  const { hooks, keys } = naming(now, commonDir, folder);
  for (const name of hooks) {
    // Installers keep the hook that they replace as pre-commit.legacy or pre-commit.old.
    for (const each of [...now.hooks.keys()].filter((other) => other === name || other.startsWith(`${name}.`)))
      restoreHook(join(commonDir, 'hooks', each), before.hooks.get(each));
  }
  const config = ['config', '--file', join(commonDir, 'config')];
  for (const key of keys) {
    // A filter whose command is gone must not stay `required`.
    const section = key.startsWith('filter.') ? key.replace(/[^.]+$/, '') : undefined;
    for (const each of section ? [...now.config.keys()].filter((other) => other.startsWith(section)) : [key]) {
      await git.attempt([...config, '--unset-all', each]);
      for (const value of before.config.get(each) ?? []) await git.run([...config, '--add', '--', each, value]);
    }
  }
  return [...hooks.map((name) => `hooks/${name}`), ...keys];
}

function restoreHook(path: string, hook: Hook | undefined): void {
  rmSync(path, { force: true });
  if (hook && 'link' in hook) symlinkSync(hook.link, path);
  else if (hook) writeFileSync(path, hook.content, { mode: hook.mode });
}
