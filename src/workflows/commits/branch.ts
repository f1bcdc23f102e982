// Keeps a worktree on its session's branch, and that branch on its own footing.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { unfinishedCommand } from '../../git/repository.ts';
import { branchRef, currentBranch, findCommit, headOf, isAncestor, setRef, short } from '../../git/revisions.ts';
import { capture, restore } from '../../git/snapshots.ts';
import { privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { checkpointOf, howToRecover, saveRef, saveSnapshot } from '../worktree/checkpoints.ts';
import { syncSubmodules } from '../worktree/set-up.ts';

/** Notices that somebody switched branch in the worktree, and comes back without losing a commit or a file. */
export async function returnToBranch(scope: Scope): Promise<void> {
  if (!isPlainlyOn(scope, scope.session.branch)) await switchBack(scope);
  await leaveSpeculation(scope);
}

/** The usual case, told without starting git. */
function isPlainlyOn({ place }: Scope, branch: string): boolean {
  const gitDir = privateGitDir(place);
  const isOnBranch = readFileSync(join(gitDir, 'HEAD'), 'utf8') === `ref: ${branchRef(branch)}\n`;
  return (
    isOnBranch && !readdirSync(gitDir).some((name) => /^(rebase-|BISECT_|(MERGE|CHERRY_PICK|REVERT)_HEAD)/.test(name))
  );
}

async function switchBack(scope: Scope): Promise<void> {
  const { worktree } = scope;
  const { branch, base } = scope.session;
  const [unfinished, current] = await Promise.all([unfinishedCommand(worktree), currentBranch(worktree)]);
  if (unfinished)
    throw new UserError(`A git ${unfinished} is unfinished in ${worktree.cwd}. Finish or abort it there.`);
  if (current === branch) return;
  const { head } = await headOf(worktree);
  const tip = await findCommit(worktree, branchRef(branch));
  const where = current ?? `the detached commit ${short(head)}`;
  if (!tip || (current !== base && (await isAncestor(worktree, tip, head)))) {
    await setRef(worktree, branchRef(branch), head);
    await worktree.run(['symbolic-ref', 'HEAD', branchRef(branch)]);
    scope.say(
      'notice',
      `The worktree had been switched to ${where}. It is back on ${branch}, which now has those commits too.`,
    );
    return;
  }
  const keptAt = current ?? (await saveRef(scope, head));
  await worktree.run(['switch', '--quiet', '--no-guess', '--no-overwrite-ignore', branch]);
  scope.say(
    'notice',
    `The worktree had been switched to ${where}. It is back on ${branch}; the commits made there stay on ${keptAt}.`,
  );
}

/** Takes the branch off the merges that were ahead of it in the queue. Edits made meanwhile stay, or are saved. */
export async function leaveSpeculation(stoppable: Scope): Promise<void> {
  const scope = stoppable.unstoppable();
  const { worktree, session } = scope;
  if (!session.speculation) return;
  const { head, base_commit, own_commit, at } = session.speculation;
  const now = await capture(worktree);
  const keepingEdits = ['reset', '--quiet', '--keep', '--no-recurse-submodules', head, '--'];
  if (now.head !== head && (now.head !== at || (await worktree.attempt(keepingEdits)).code !== 0)) {
    const { ref } = await saveSnapshot(scope, 'taken out of the merge queue', checkpointOf(scope, now));
    await restore(worktree, { head, commit: head });
    scope.say('notice', `What changed during the merge is saved at ${ref}. ${howToRecover(scope)}`);
  }
  scope.update({ base_commit, own_commit, vetted: head, speculation: undefined });
  await syncSubmodules(scope);
  scope.filesChanged();
}
