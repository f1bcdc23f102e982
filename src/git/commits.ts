import { rm, readFile, writeFile } from 'node:fs/promises';
import { UserError } from '../domain/errors.ts';
import { failure, GitError, type Git } from './git.ts';
import { gitPaths } from './repository.ts';

const UTF8 = ['-c', 'i18n.commitEncoding=UTF-8'];

/** A hook refused a commit. */
export class HookRejection extends UserError {
  constructor(readonly output: string) {
    super(`A git hook rejected the commit${output ? `:\n${output}` : ' and printed nothing.'}`);
  }
}

export async function requireIdentity(git: Git): Promise<void> {
  const results = await Promise.all(['AUTHOR', 'COMMITTER'].map((role) => git.attempt(['var', `GIT_${role}_IDENT`])));
  if (results.every(({ code }) => code === 0)) return;
  throw new UserError(
    'Git does not know who you are. Run `git config --global user.name "Your Name"` and `git config --global user.email you@example.com`.',
  );
}

/** Resolves to the staged tree. */
export async function stageAll(git: Git): Promise<string> {
  await git.run(['add', '--all', '--sparse']);
  return git.run(['write-tree']);
}

/** Commits the index, through the hooks and signed as configured. */
export async function commitStaged(git: Git, message: string, { amend }: { amend: boolean }): Promise<void> {
  const args = [...UTF8, 'commit', '--quiet', '--cleanup=whitespace', '--file=-', ...(amend ? ['--amend'] : [])];
  const result = await git.attempt(args, { input: message });
  if (result.code === 0) return;
  const error = failure(args, result);
  // Git's own faults exit with 128.
  throw result.code === 1 ? new HookRejection(error.output) : explainSigning(error);
}

/** Makes a commit without moving any ref, so that nothing has to be undone if it never lands. */
export async function buildCommit(git: Git, tree: string, parent: string, message: string): Promise<string> {
  await requireIdentity(git);
  const [file = ''] = await gitPaths(git, 'AGENTTY_SQUASH_MSG');
  await writeFile(file, `${message}\n`);
  try {
    const args = ['hook', 'run', '--ignore-missing', 'commit-msg', '--', file];
    const hook = await git.attempt(args);
    if (hook.code !== 0) throw new HookRejection(failure(args, hook).output);
    const sign = (await git.ask(['config', '--type=bool', 'commit.gpgSign'])) === 'true' ? ['--gpg-sign'] : [];
    const input = await readFile(file, 'utf8');
    return await git.run([...UTF8, 'commit-tree', ...sign, '-p', parent, tree], { input });
  } catch (error) {
    throw error instanceof GitError ? explainSigning(error) : error;
  } finally {
    await rm(file, { force: true });
  }
}

function explainSigning(error: GitError): UserError {
  if (!/sign|failed to write commit object/i.test(error.output)) return error;
  return new UserError(
    `${error.message}\nIf commits are signed, unlock the key in gpg-agent or ssh-agent and try again.`,
  );
}

/** Moves the current branch, and leaves the index and the files as they are. */
export async function resetSoft(git: Git, commit: string): Promise<void> {
  await git.run(['reset', '--quiet', '--soft', commit, '--']);
}
