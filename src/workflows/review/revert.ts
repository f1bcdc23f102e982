import { UserError } from '../../domain/errors.ts';
import type { Revert } from '../../domain/records.ts';
import { keepStart, plural } from '../../domain/text.ts';
import { changedFiles, type FileChange } from '../../git/diffs.ts';
import type { Git } from '../../git/git.ts';
import { applyChange, entriesAt, rawBlob, rawPatch, storeRawBlob, treeOfEntries } from '../../git/reverting.ts';
import { setRef } from '../../git/revisions.ts';
import { sessionRefs } from '../engine/app.ts';
import { revertLock } from '../engine/locks.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { sessionDiff, type Diff } from './diff.ts';
import { changedLines, withoutChanges, type ChangedLine } from './hunks.ts';

const QUOTED_LENGTH = 1500;
const MOST_UNDOS = 100;

type Range = [first: number, last: number];

export interface RevertRequest {
  path: string;
  hunk?: number;
  /** Removed lines by their numbers on the old side, and added ones on the new. */
  lines?: { old?: Range; new?: Range };
  /** The diff that the user pointed at. By default, the session's whole diff as it is now. */
  diff?: { from: string; to: string };
}

/** Takes a change out of the worktree. Later edits elsewhere in the file stay. */
export function revertChange(scope: Scope, request: RevertRequest): Promise<void> {
  return changeWorktree(scope, async (whole) => {
    const { repository } = scope;
    const { from, to } = request.diff ?? whole;
    const files = request.diff ? await changedFiles(repository, from, to) : whole.files;
    const file = files.find(({ path }) => path === request.path);
    if (!file) throw new UserError(`The diff has no change to ${request.path}, so there is nothing to revert.`);
    const revert = await planRevert(repository, { from, to }, file, request);
    for (const tree of [revert.before, revert.after])
      await setRef(repository, `${sessionRefs(scope.id)}/reverted/${tree}`, tree);
    await apply(scope, revert.before, revert.after, `Not reverted: ${file.path} has changed there since that diff.`);
    const { reverts = [], notes = [] } = scope.session;
    scope.update({ reverts: [...reverts, revert].slice(-MOST_UNDOS), notes: [...notes, revert.note] });
    scope.say('notice', `Reverted ${revert.what}. \`:Agentty revert undo\` brings it back.`);
  });
}

/** Puts back what the latest revert took out. */
export function undoRevert(scope: Scope): Promise<void> {
  return changeWorktree(scope, async () => {
    const revert = scope.session.reverts?.at(-1);
    if (!revert) throw new UserError('There is no revert to undo.');
    const saved = `\`git show ${revert.before.slice(0, 12)}:${revert.path}\` prints the file as it was.`;
    await apply(scope, revert.after, revert.before, `Not undone: ${revert.path} has changed there since. ${saved}`);
    const { reverts = [], notes = [] } = scope.session;
    const untold = notes.lastIndexOf(revert.note);
    scope.update({
      reverts: reverts.slice(0, -1),
      notes: untold >= 0 ? notes.toSpliced(untold, 1) : [...notes, `The user undid their revert of ${revert.what}.`],
    });
    scope.say('notice', `Brought back ${revert.what}.`);
  });
}

function changeWorktree(scope: Scope, change: (whole: Diff) => Promise<void>): Promise<void> {
  return scope.app.locks.hold(revertLock(scope.id), async () => {
    requireAllowed(scope, 'revert');
    const whole = await sessionDiff(scope, {});
    if (!whole.worktree) throw new UserError('The worktree is missing. The next turn builds it again.');
    await change(whole);
    scope.filesChanged();
    // Measures the work anew, so that the session's tree and totals are right when this returns.
    await sessionDiff(scope, {});
  });
}

async function apply(scope: Scope, from: string, to: string, refusal: string): Promise<void> {
  // A turn or a merge may have begun meanwhile.
  requireAllowed(scope, 'revert');
  const problem = await applyChange(scope.worktree, from, to);
  if (problem !== undefined) throw new UserError(`${refusal}\n${problem}`);
}

async function planRevert(
  git: Git,
  { from, to }: { from: string; to: string },
  file: FileChange,
  request: RevertRequest,
): Promise<Revert> {
  const { path, old_path: oldPath = path } = file;
  const [olds, currents] = await Promise.all([entriesAt(git, from, [oldPath]), entriesAt(git, to, [path])]);
  const [old, current] = [olds.get(oldPath), currents.get(path)];
  if (old?.mode === '160000' || current?.mode === '160000')
    throw new UserError(`${path} is a repository of its own. Change it with git, in the worktree.`);
  const before = await treeOfEntries(git, new Map(current && [[path, current]]));
  const isPart = request.hunk !== undefined || request.lines !== undefined;
  const all = isPart ? changedLines(await rawPatch(git, from, to, [oldPath, path])) : [];
  const chosen = isPart ? choose(all, request) : [];
  if (!isPart || file.status === 'T' || (chosen.length === all.length && !(old && current))) {
    const after = await treeOfEntries(git, new Map(old && [[oldPath, old]]));
    const note = `The user reverted your changes to ${path}${old ? '' : ', which removed it'}. Do not make them again.`;
    return { path, what: `the changes to ${path}`, note, before, after };
  }
  const [oldText, currentText] = await Promise.all([old, current].map((entry) => entry && rawBlob(git, entry.object)));
  const object = await storeRawBlob(git, withoutChanges(oldText ?? '', currentText ?? '', chosen));
  const after = await treeOfEntries(git, new Map([[path, { mode: (current ?? old)?.mode ?? '100644', object }]]));
  const what = `a change to ${path} at line ${(chosen[0]?.after ?? 0) + 1}`;
  const quoted = Buffer.from(chosen.map(({ sign, text }) => `    ${sign}${text}`).join('\n'), 'latin1').toString();
  const note = `The user reverted ${what}. Do not make it again. The change was:\n\n${keepStart(quoted, QUOTED_LENGTH)}`;
  return { path, what, note, before, after };
}

function choose(all: ChangedLine[], { path, hunk, lines }: RevertRequest): ChangedLine[] {
  const chosen = all.filter((each) => {
    const range = each.sign === '+' ? lines?.new : lines?.old;
    return lines ? range !== undefined && range[0] <= each.line && each.line <= range[1] : each.hunk === hunk;
  });
  if (chosen.length > 0) return chosen;
  if (lines) throw new UserError(`None of those lines of ${path} is a change.`);
  throw new UserError(`There is no hunk ${hunk}: ${path} has ${plural(all.at(-1)?.hunk ?? 0, 'hunk')}.`);
}
