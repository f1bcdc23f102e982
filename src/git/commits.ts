import { existsSync } from 'node:fs';
import { rm, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../domain/errors.ts';
import { failure, GitError, type Git } from './git.ts';

const UTF8 = ['-c', 'i18n.commitEncoding=UTF-8'];
// The user's own commands see to that.
const NO_UPKEEP = ['-c', 'maintenance.auto=false'];
const COMMIT_HOOKS =
  /^(pre-commit|prepare-commit-msg|commit-msg|post-(commit|rewrite|index-change)|reference-transaction)$/;
const NOTHING_STAGED = /^(nothing (added )?to commit|no changes added to commit|No changes)/m;

/** A hook refused a commit. */
export class HookRejection extends UserError {
  constructor(
    readonly of: 'files' | 'message',
    readonly output: string,
  ) {
    super(
      `A git hook rejected the commit${of === 'message' ? "'s message" : ''}${output ? `:\n${output}` : ' and printed nothing.'}`,
    );
  }
}

export async function hasCommitHooks(git: Git, folder: string): Promise<boolean> {
  if ((await readdir(folder).catch(() => [])).some((name) => COMMIT_HOOKS.test(name))) return true;
  // Newer versions of git also take hooks from the configuration.
  return (await git.ask(['config', '--name-only', '--get-regexp', '^hook\\.'])) !== undefined;
}

async function requireIdentity(git: Git): Promise<void> {
  const results = await Promise.all(['AUTHOR', 'COMMITTER'].map((role) => git.attempt(['var', `GIT_${role}_IDENT`])));
  if (results.every(({ code }) => code === 0)) return;
  throw new UserError(
    'Git does not know who you are. Run `git config --global user.name "Your Name"` and `git config --global user.email you@example.com`.',
  );
}

/** Commits `tree` through the hooks, signed as configured. `gitDir` is the worktree's own. */
export async function commitTree(
  git: Git,
  gitDir: string,
  { tree, message, amend }: { tree: string; message: string; amend: boolean },
): Promise<void> {
  // Git writes this file once `pre-commit` has passed.
  const messageFile = join(gitDir, 'COMMIT_EDITMSG');
  await Promise.all([stage(git, tree), rm(messageFile, { force: true })]);
  const args = [
    ...UTF8,
    ...NO_UPKEEP,
    'commit',
    '--quiet',
    '--cleanup=whitespace',
    '--file=-',
    ...(amend ? ['--amend'] : []),
  ];
  const result = await git.attempt(args, { input: message });
  if (result.code === 0) return;
  const error = failure(args, result);
  // Git's own faults exit with 128.
  if (result.code !== 1) throw await explain(git, error);
  throw new HookRejection(
    existsSync(messageFile) && !NOTHING_STAGED.test(error.output) ? 'message' : 'files',
    error.output,
  );
}

/** Makes the index hold `tree`, and leaves the files as they are. */
export async function stage(git: Git, tree: string): Promise<void> {
  await git.run(['read-tree', '--reset', '--no-recurse-submodules', tree]);
}

export async function signingOption(git: Git): Promise<string[]> {
  return (await git.ask(['config', '--type=bool', 'commit.gpgSign'])) === 'true' ? ['--gpg-sign'] : [];
}

/** Makes a commit without moving any ref, so that nothing has to be undone if it never lands. */
export async function buildCommit(
  git: Git,
  gitDir: string,
  { tree, message, parents }: { tree: string; message: string; parents: string[] },
): Promise<string> {
  const file = join(gitDir, 'AGENTTY_SQUASH_MSG');
  await writeFile(file, `${message}\n`);
  try {
    const args = ['hook', 'run', '--ignore-missing', 'commit-msg', '--', file];
    const hook = await git.attempt(args);
    if (hook.code !== 0) throw new HookRejection('message', failure(args, hook).output);
    const options = [...(await signingOption(git)), ...parents.flatMap((parent) => ['-p', parent])];
    return await git.run([...UTF8, 'commit-tree', ...options, tree], { input: await readFile(file) });
  } catch (error) {
    throw error instanceof GitError ? await explain(git, error) : error;
  } finally {
    await rm(file, { force: true });
  }
}

async function explain(git: Git, error: GitError): Promise<UserError> {
  await requireIdentity(git);
  if (!/sign|failed to write commit object/i.test(error.output)) return error;
  return new UserError(
    `${error.message}\nIf commits are signed, unlock the key in gpg-agent or ssh-agent and try again.`,
  );
}

/** Moves the current branch, and leaves the index and the files as they are. */
export async function resetSoft(git: Git, commit: string): Promise<void> {
  await git.run(['reset', '--quiet', '--soft', commit, '--']);
}
