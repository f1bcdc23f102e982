// Takes back a rebase that did not end. Where that fails too, as on a lock or a full disk, the next operation does it.
import { abandonRebase, dropRebaseState } from '../../git/rebase.ts';
import { unfinishedCommand } from '../../git/repository.ts';
import { branchRef, currentBranch, findCommit } from '../../git/revisions.ts';
import { capture } from '../../git/snapshots.ts';
import { isSound, privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { saveRef } from '../worktree/checkpoints.ts';
import { hasFilesAside, putBackLate } from './set-aside.ts';

const startMemo = ({ id }: Scope): string => `rebasing ${id}`;
const startOf = (scope: Scope): string | undefined => scope.app.store.memos.get<string>(startMemo(scope))?.value;

export const noteRebaseStart = (scope: Scope, head: string): void => scope.app.store.memos.set(startMemo(scope), head);
export const noteRebaseEnd = (scope: Scope): void => scope.app.store.memos.delete(startMemo(scope));
export const isMidRebase = (scope: Scope): boolean => startOf(scope) !== undefined;
export const hasCutRebase = (scope: Scope): boolean => isMidRebase(scope) || hasFilesAside(scope);

/** Resolves to the ref that holds whatever was written during the rebase. */
export async function undoRebase(scope: Scope, original: string, { wasAssisted = false }): Promise<string | undefined> {
  const { worktree } = scope;
  // First, and without git, so that any rebase which is found there later is the user's own.
  const hasBegun = dropRebaseState(privateGitDir(scope.place)) || wasAssisted;
  const ref = hasBegun || (await findCommit(worktree, 'HEAD')) !== original ? await goBack(scope, original) : undefined;
  noteRebaseEnd(scope);
  return ref;
}

/** `crashed`: the host died in the operation that was rebasing. What the user has done there since stays. */
export async function mendCutRebase(stoppable: Scope, { crashed = false } = {}): Promise<void> {
  const scope = stoppable.unstoppable();
  if (!hasCutRebase(scope) || !(await isSound(scope.repository, scope.place))) return;
  const original = startOf(scope);
  if (original && ((crashed && dropRebaseState(privateGitDir(scope.place))) || (await isAsLeft(scope, original)))) {
    const ref = await goBack(scope, original);
    scope.say('notice', `A rebase that was cut short is undone.${ref ? ` Its files are saved at ${ref}.` : ''}`);
  }
  noteRebaseEnd(scope);
  if (!(await unfinishedCommand(scope.worktree))) await putBackLate(scope);
}

async function isAsLeft({ worktree, session }: Scope, original: string): Promise<boolean> {
  const [unfinished, current, tip] = await Promise.all([
    unfinishedCommand(worktree),
    currentBranch(worktree),
    findCommit(worktree, branchRef(session.branch)),
  ]);
  // Each step of a rebase is a cherry-pick.
  return (!unfinished || unfinished === 'cherry-pick') && !current && tip === original;
}

async function goBack(scope: Scope, original: string): Promise<string | undefined> {
  const { commit } = await capture(scope.worktree);
  const ref = commit === original ? undefined : await saveRef(scope, commit);
  await abandonRebase(scope.worktree, scope.session.branch, original);
  scope.filesChanged();
  return ref;
}
