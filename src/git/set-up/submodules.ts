import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { GitError, type Git } from '../git.ts';

const UPDATE = ['submodule', '--quiet', 'update', '--init', '--checkout'];

/**
 * Brings a worktree's submodules to the commits that it names. Git clones them anew for each worktree, so what
 * their remotes cannot give (offline, behind a login, not pushed yet) is taken from those of `checkout`.
 */
export async function updateSubmodules(git: Git, checkout: string): Promise<void> {
  if (!existsSync(join(git.cwd, '.gitmodules'))) return;
  try {
    await git.run([...UPDATE, '--recursive']);
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    const failures: unknown[] = [];
    for (const [name, path] of await listSubmodules(git))
      await updateOne(git, checkout, name, path).catch((failure: unknown) => failures.push(failure));
    if (failures.length > 0) throw failures[0];
  }
}

async function listSubmodules(git: Git): Promise<[name: string, path: string][]> {
  const entries = await git.list(['config', '-z', '--file', '.gitmodules', '--get-regexp', '^submodule\\..*\\.path$']);
  return entries.map((entry) => /^submodule\.(.*)\.path\n(.*)$/s.exec(entry)?.slice(1) as [string, string]);
}

async function updateOne(git: Git, checkout: string, name: string, path: string): Promise<void> {
  const [source, own] = [join(checkout, path), git.at(join(git.cwd, path))];
  const only = ['--', `:(literal)${path}`];
  if (!existsSync(own.cwd)) return;
  if (!existsSync(join(source, '.git'))) return void (await git.run([...UPDATE, '--recursive', ...only]));
  const local = ['-c', 'protocol.file.allow=always'];
  if (existsSync(join(own.cwd, '.git'))) {
    const commit = await git.run(['rev-parse', `:${path}`]);
    await own.attempt([...local, 'fetch', '--quiet', '--no-recurse-submodules', '--', source, commit]);
    await git.run([...UPDATE, ...only]);
  } else {
    await git.run(['submodule', '--quiet', 'init', ...only]);
    await git.run([...local, '-c', `submodule.${name}.url=${source}`, ...UPDATE, ...only]);
    await own.run(['remote', 'set-url', 'origin', '--', await git.run(['config', `submodule.${name}.url`])]);
  }
  await updateSubmodules(own, source);
}
