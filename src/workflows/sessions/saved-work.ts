// What of a closed session is listed for recovery, and what the user is told of it.
import { someOf } from '../../domain/text.ts';
import { isWithin } from '../../domain/worktree-environment.ts';
import { changedPaths } from '../../git/diffs.ts';
import { toText } from '../../git/removal/raw-paths.ts';
import { branchRef, findCommit, isAncestor, treeOf } from '../../git/revisions.ts';
import { keptFolder } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { checkpointOf, howToRecover, saveRef, saveSnapshot } from '../worktree/checkpoints.ts';
import { locateFork } from '../worktree/measure.ts';
import type { KnownWork } from '../worktree/repair.ts';
import type { Secured } from './secure.ts';

const REASONS = ['merged', 'closed', 'cancelled', 'deleted'] as const;

export interface Ending {
  reason: (typeof REASONS)[number];
  /** A commit that has reached the base. Only work beyond it is listed for recovery. */
  landed?: string;
  /** The session's own tree that `landed` stands for, if the worktree was not rebased onto that. */
  tree?: string;
  /** The status that an open session takes once its work is safe. */
  status?: 'Done' | 'Canceled';
}

/** Whether work was saved for this reason because its session ended. */
export const isClosing = (reason: string): boolean => REASONS.some((each) => each === reason);

const covers = (list: { path: string }[] | undefined, path: string): boolean =>
  list?.some((each) => isWithin(each.path.replace(/\/$/, ''), path)) ?? false;

export async function saveForRecovery(scope: Scope, ending: Ending, { work: found, unsaved }: Secured): Promise<void> {
  const work = found ?? (await workWithoutWorktree(scope));
  if (!work) return;
  const tip = await findCommit(scope.repository, branchRef(scope.session.branch));
  if (tip && !(await isAncestor(scope.repository, tip, work.head))) await recordBranch(scope, ending, tip);
  await noteOutcome(scope, work);
  const { held, generated } = scope.session;
  const [loose = [], ignored = [], tooLarge = []] = [
    unsaved?.loose,
    unsaved?.ignored.files,
    unsaved?.ignored.tooLarge,
  ].map((paths) => paths?.map(toText).filter((path) => covers(held, path) || !covers(generated, path)));
  const unmerged = await unmergedPaths(scope, ending, work);
  if (unmerged?.length === 0 && loose.length + ignored.length === 0) await saveRef(scope, work.commit);
  else await listAndTell(scope, ending, work, unmerged && [...unmerged, ...loose]);
  const folder = keptFolder(scope.app, scope.id);
  if (loose.length > 0) scope.say('notice', `What a commit cannot hold (${someOf(loose)}) is kept in ${folder}.`);
  if (ignored.length > 0) scope.say('notice', `Ignored files (${someOf(ignored)}) are kept in ${folder}.`);
  if (tooLarge.length > 0) scope.say('notice', `Installed or built, and too large to keep: ${someOf(tooLarge)}.`);
}

/** The worktree had been switched away from the session's branch, whose commits are work of their own. */
async function recordBranch(scope: Scope, { landed }: Ending, tip: string): Promise<void> {
  const { app, id, repository } = scope;
  const isSaved = app.store.snapshots.ofSession(id).some(({ checkpoint }) => checkpoint.commit === tip);
  if (isSaved || (landed && (await findCommit(repository, landed)) && (await isAncestor(repository, tip, landed))))
    return;
  const { ref } = await saveSnapshot(
    scope,
    'switched to another branch',
    checkpointOf(scope, { head: tip, commit: tip }),
  );
  scope.say('notice', `The worktree was not on the session's branch, which is saved apart, at ${ref}.`);
}

/** `unmerged` is absent when nothing has landed. */
async function listAndTell(
  scope: Scope,
  { reason }: Ending,
  work: KnownWork,
  unmerged: string[] | undefined,
): Promise<void> {
  if (await isListed(scope, reason, work)) return;
  const { ref } = await saveSnapshot(scope, reason, checkpointOf(scope, work));
  if (!unmerged) return void scope.say('notice', `The work is saved at ${ref}. ${howToRecover(scope)}`);
  const held = (scope.session.held ?? []).filter((each) => unmerged.some((path) => covers([each], path)));
  const hasLater = unmerged.some((path) => !covers(held, path));
  if (held.length > 0) {
    const names = someOf(held.map(({ path }) => path));
    scope.say('notice', `The held files (${names}) were not merged, and are saved. ${howToRecover(scope)}`);
  }
  if (hasLater) scope.say('notice', `Later work that was not merged is saved at ${ref}. ${howToRecover(scope)}`);
  if (hasLater) scope.notify('warn', `has later work that was not merged. ${howToRecover(scope)}`);
  else if (held.length > 0) scope.notify('info', `its held files were not merged. ${howToRecover(scope)}`);
}

/** For files that were written while the worktree was being removed. */
export async function recordLateWrites(scope: Scope, { reason }: Ending, names: string[]): Promise<void> {
  if (names.length === 0) return;
  const work = lastClosing(scope) ? undefined : await workWithoutWorktree(scope);
  if (work) await saveSnapshot(scope, reason, checkpointOf(scope, work));
  const text = `Files that were written during the clean-up (${someOf(names)}) are kept in ${keptFolder(scope.app, scope.id)}. ${howToRecover(scope)}`;
  scope.say('notice', text);
  scope.notify('warn', text);
}

function lastClosing({ app, id }: Scope) {
  return app.store.snapshots.ofSession(id).find(({ reason }) => isClosing(reason));
}

/** A clean-up that is tried again finds the same work. */
async function isListed(scope: Scope, reason: string, { head, commit }: KnownWork): Promise<boolean> {
  const last = lastClosing(scope);
  if (last?.reason !== reason || last.checkpoint.head !== head) return false;
  const listed = await findCommit(scope.repository, last.ref);
  return !!listed && (await treeOf(scope.repository, listed)) === (await treeOf(scope.repository, commit));
}

async function unmergedPaths(scope: Scope, { landed, tree }: Ending, work: KnownWork): Promise<string[] | undefined> {
  const { repository, session } = scope;
  if (landed === work.commit) return [];
  if (!landed || !(await findCommit(repository, landed))) return undefined;
  const merged = tree ?? ((await isAncestor(repository, work.head, landed)) ? work.head : landed);
  const paths = await changedPaths(repository, merged, work.commit);
  return paths.filter((path) => covers(session.held, path) || !covers(session.generated, path));
}

async function noteOutcome(scope: Scope, work: KnownWork): Promise<void> {
  const { outcome, workspace, base_commit } = scope.session;
  if (outcome || workspace === 'none') return;
  const from = await locateFork(scope, work.head).then(
    ({ fork }) => fork,
    () => base_commit,
  );
  if (from) scope.update({ outcome: { from, to: work.commit } });
}

/** With no files of its own, a session still has a transcript to get back. */
async function workWithoutWorktree(scope: Scope): Promise<KnownWork | undefined> {
  const { session, repository } = scope;
  const earlier = lastClosing(scope)?.checkpoint ?? session.inherits;
  if (earlier && (await findCommit(repository, earlier.commit))) return earlier;
  for (const revision of [session.status === 'Done' && session.outcome?.to, branchRef(session.base), 'HEAD']) {
    const head = revision && (await findCommit(repository, revision));
    if (head) return { head, commit: head };
  }
  return undefined;
}
