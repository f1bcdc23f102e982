// Questions whose answers simple-git parses. It is slow to load and to return, so none of them is on a hot path.
import type { SimpleGit } from 'simple-git';
import { messageOf, UserError } from '../domain/errors.ts';
import type { Git } from './git.ts';

// simple-git refuses most variables that name a program, and these queries start none.
const NEEDED = /^(PATH|HOME|XDG_CONFIG_HOME|LANG|LANGUAGE|GIT_OPTIONAL_LOCKS|GIT_CONFIG_(GLOBAL|SYSTEM|NOSYSTEM))$/;
const PLAIN_OUTPUT = [
  'color.ui=false',
  'color.branch=false',
  'log.showSignature=false',
  'i18n.logOutputEncoding=UTF-8',
];

export async function query<Result>(git: Git, ask: (parsed: SimpleGit) => Promise<Result>): Promise<Result> {
  const { simpleGit } = await import('simple-git');
  const env = Object.fromEntries(Object.entries(git.env).filter(([name]) => NEEDED.test(name)));
  try {
    return await ask(
      simpleGit({ baseDir: git.cwd, config: PLAIN_OUTPUT, allowEnvironment: Object.keys(env) }).env(env),
    );
  } catch (error) {
    throw new UserError(`git failed in ${git.cwd}:\n${messageOf(error).trim()}`);
  }
}

/** Changed, staged and untracked paths. */
export async function dirtyPaths(git: Git): Promise<string[]> {
  const { files } = await query(git, (parsed) => parsed.status(['--no-renames', '--ignore-submodules=none']));
  return files.map(({ path }) => path);
}

/** The subjects of the commits in `range`, newest first. */
export async function logOf(git: Git, range: string, most: number): Promise<string[]> {
  const { all } = await query(git, (parsed) => parsed.log(['--no-merges', `--max-count=${most}`, range, '--']));
  return all.map(({ message }) => message);
}

export async function localBranches(git: Git): Promise<string[]> {
  const { all, current, detached } = await query(git, (parsed) => parsed.branchLocal());
  // A detached HEAD is listed as if it were a branch.
  return all.filter((name) => !(detached && name === current) && !name.startsWith('('));
}
