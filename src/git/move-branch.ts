// The only code that changes the user's checkout or moves the user's branch.
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../domain/errors.ts';
import { bullets } from '../domain/text.ts';
import { rememberFiles } from './checkout-undo.ts';
import { GitError, type Git } from './git.ts';
import { dirtyPaths } from './queries.ts';
import { listWorktrees, unfinishedCommand } from './repository.ts';
import { branchRef, branchTip, currentBranch, isAncestor } from './revisions.ts';
import { treeChanges, type TreeChange } from './trees.ts';

export interface BranchMove {
  commonDir: string;
  branch: string;
  from: string;
  to: string;
}

/** `stale`: the branch is no longer at `from`, and nothing was done. */
export type MoveResult = { state: 'stale' } | { state: 'moved'; checkout?: string };

/** Moves a branch, and with it the checkout that has it. Uncommitted work there stays as it is, or the move is refused. */
export async function moveBranch(stoppable: Git, move: BranchMove): Promise<MoveResult> {
  const repository = stoppable.unstoppable();
  const { branch, from, to } = move;
  const checkout = await checkoutOf(repository, move);
  const git = repository.at(checkout ?? repository.cwd);
  const changes = checkout ? await treeChanges(git, from, to) : [];
  const args = checkout
    ? await checkoutCommand(git, move, changes)
    : ['update-ref', '-m', 'agentty', branchRef(branch), to, from];
  if (checkout && (await currentBranch(git)) !== branch) return { state: 'stale' };
  const putBack = checkout ? await rememberFiles(git, changes) : undefined;
  try {
    // Git changes the files first and the branch last, so the branch is tried on its own before.
    const rehearsal = `start\nupdate ${branchRef(branch)} ${to} ${from}\nprepare\nabort\n`;
    if (checkout) await git.run(['update-ref', '--stdin'], { input: rehearsal });
    await git.run(args);
  } catch (error) {
    const tip = await branchTip(repository, branch);
    // A hook that fails afterwards does not take the move back.
    if (tip !== from) return (await isAncestor(git, to, tip)) ? { state: 'moved', checkout } : { state: 'stale' };
    const output = error instanceof GitError ? error.output : '';
    const inTheWay = [...output.matchAll(/^\t(.+)$/gm)].map(([, path]) => path ?? '');
    if (inTheWay.length > 0) throw overlapError(git.cwd, (await overlap(git, changes)) ?? inTheWay);
    await putBack?.({ wasKilled: error instanceof GitError && error.code === undefined }).catch((cause: unknown) => {
      throw new UserError(
        `${branch} was not moved, and some of its files could not be put back (${messageOf(cause)}). \`git status\` in ${git.cwd} shows them. ${messageOf(error)}`,
      );
    });
    throw new UserError(`${branch} was not moved, and its files are as they were. ${messageOf(error)}`);
  }
  return { state: 'moved', checkout };
}

async function checkoutOf(repository: Git, { commonDir, branch }: BranchMove): Promise<string | undefined> {
  if (isBeingRebased(commonDir, branch)) {
    throw new UserError(`${branch} is in the middle of a rebase. Finish or abort that first.`);
  }
  const found = (await listWorktrees(repository)).find(
    (each) => each.branch === branch && !each.bare && !each.prunable,
  );
  // Where the git folder is kept apart from the checkout, git lists that folder.
  return found?.path === commonDir ? repository.cwd : found?.path;
}

/** Such a branch is checked out nowhere, yet the rebase's end would overwrite it. */
function isBeingRebased(commonDir: string, branch: string): boolean {
  const records = join(commonDir, 'worktrees');
  const gitDirs = [commonDir, ...(existsSync(records) ? readdirSync(records) : []).map((name) => join(records, name))];
  return gitDirs
    .flatMap((gitDir) => ['rebase-merge', 'rebase-apply'].map((state) => join(gitDir, state, 'head-name')))
    .some((file) => existsSync(file) && readFileSync(file, 'utf8').trim() === branchRef(branch));
}

async function checkoutCommand(git: Git, { branch, from, to }: BranchMove, changes: TreeChange[]): Promise<string[]> {
  const [unfinished, forward] = await Promise.all([unfinishedCommand(git), isAncestor(git, from, to)]);
  if (unfinished) throw new UserError(`A git ${unfinished} is unfinished in ${git.cwd}. Finish or abort it first.`);
  // Git refuses every overlap but one: it silently brings back a file that the user has deleted.
  if (changes.some(({ path, old }) => old && isAbsent(join(git.cwd, path)))) {
    const deleted = new Set(await git.list(['ls-files', '-z', '--deleted']));
    if (changes.some(({ path }) => deleted.has(path))) throw overlapError(git.cwd, (await overlap(git, changes)) ?? []);
  }
  const careful = ['--quiet', '--no-overwrite-ignore'];
  if (!forward) return ['checkout', ...careful, '--no-recurse-submodules', '-B', branch, to, '--'];
  // The branch's own merge options could turn this into a squash.
  const options = ['--ff-only', '--no-squash', '--no-autostash', '--no-verify-signatures'];
  return ['merge', ...careful, ...options, to];
}

function isAbsent(path: string): boolean {
  try {
    return !lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return true;
  }
}

async function overlap(git: Git, changes: TreeChange[]): Promise<string[] | undefined> {
  const dirty = new Set(await dirtyPaths(git));
  const shared = changes.map(({ path }) => path).filter((path) => dirty.has(path));
  return shared.length > 0 ? shared : undefined;
}

function overlapError(checkout: string, paths: string[]): UserError {
  return new UserError(
    `Uncommitted work in ${checkout} is in the way, and has not been touched:\n${bullets(paths)}\nCommit or stash it, then try again.`,
  );
}
