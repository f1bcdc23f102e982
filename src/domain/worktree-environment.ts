// An editor is often started with the checkout's virtual environment or direnv active. Handed on as it is,
// that would have a session's commands run the checkout's code.
import type { Environment } from './caller.ts';

/** Say where code is found or built, whether or not that exists yet. */
const LOCATES_CODE = new Set([
  ...['PATH', 'CPATH', 'LIBRARY_PATH', 'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'PKG_CONFIG_PATH', 'CLASSPATH'],
  ...['PYTHONPATH', 'MYPYPATH', 'VIRTUAL_ENV', 'CONDA_PREFIX', 'UV_PROJECT_ENVIRONMENT', 'NODE_PATH', 'PERL5LIB'],
  ...['RUBYLIB', 'GEM_HOME', 'GEM_PATH', 'BUNDLE_PATH', 'GOPATH', 'GOBIN', 'CARGO_TARGET_DIR', 'LUA_PATH', 'LUA_CPATH'],
]);
/** The user's own logins and configuration, which a worktree's files must not stand in for. */
const PERSONAL = /^(AGENTTY|GIT|GH|GLAB|GNUPG|SSH|XDG)|^(HOME|SHELL|TMPDIR|BASH_ENV|ZDOTDIR)$/;

export const isWithin = (folder: string, path: string): boolean => path === folder || path.startsWith(`${folder}/`);

/**
 * `env`, with what pointed into one of `checkouts` pointing at the same place in `worktree`.
 * The variables that start with the name of one of `agents` are left alone.
 */
export function aimedAtWorktree(
  env: Environment,
  { checkouts, worktree, agents }: { checkouts: string[]; worktree: string; agents: string[] },
  exists: (path: string) => boolean,
): Environment {
  // Where the home folder is a repository, ~/.local/bin is still the user's own.
  const sources = checkouts.filter((checkout) => !isWithin(checkout, env.HOME ?? ''));
  const aim = (name: string, path: string): string => {
    const source = sources.find((checkout) => isWithin(checkout, path));
    if (!source || isWithin(worktree, path)) return path;
    const moved = worktree + path.slice(source.length);
    // A key file or a database that the worktree lacks is still needed.
    return LOCATES_CODE.has(name) || exists(moved) ? moved : path;
  };
  const aimEach = (name: string, value: string): string =>
    value.replace(/(?<=^|[:;])\/[^:;]*/g, (path) => aim(name, path));
  const isPersonal = (name: string): boolean =>
    PERSONAL.test(name) || agents.some((agent) => name.startsWith(agent.toUpperCase()));
  return Object.fromEntries(
    Object.entries(env).map(([name, value]) => [name, isPersonal(name) ? value : aimEach(name, value)]),
  );
}
