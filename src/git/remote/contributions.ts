// Commits that other people put on a branch which we push to, and how a commit of ours stands to them.
import type { Contribution } from '../../domain/session/publication.ts';
import { signingOption } from '../commits.ts';
import { trialMerge } from '../diffs.ts';
import type { Git } from '../git.ts';
import { isAncestor, treeOf } from '../revisions.ts';
import { IDENTITY } from '../snapshots.ts';

export interface Ours {
  head: string;
  /** Where `head` leaves its base. */
  fork: string;
  /** The tips of the base, here and on the remote. Their commits are nobody's contribution. */
  bases: string[];
}

export type Standing =
  /** Its very commits; copies of them, as a cherry-pick or a rebase makes; or only their changes. */
  | { kept: 'commits' | 'copies' | 'changes' }
  /** `command` takes it in. */
  | { kept: false; command: string; conflicts: boolean };

interface Commit {
  id: string;
  isMerge: boolean;
  /** What a cherry-pick keeps, even through a conflict. */
  signature: string;
}

/** Long enough for a command to work in the largest repository. */
const named = (commit: string): string => commit.slice(0, 12);

/** The oldest first. */
async function listCommits(git: Git, revisions: string[]): Promise<Commit[]> {
  const format = ['--no-commit-header', '--reverse', '--topo-order', '--format=%H%x00%P%x00%ae %at %s'];
  const lines = (await git.run(['rev-list', ...format, ...revisions, '--'])).split('\n').filter(Boolean);
  return lines.map((line) => {
    const [id = '', parents = '', signature = ''] = line.split('\0');
    return { id, isMerge: parents.includes(' '), signature };
  });
}

export async function standingOf(git: Git, ours: Ours, { since, tip }: Contribution): Promise<Standing> {
  const { head, fork, bases } = ours;
  if (await isAncestor(git, tip, head)) return { kept: 'commits' };
  const beyondBase = [fork, ...bases].map((base) => `^${base}`);
  const [theirs, own, earlier, isOnTop] = await Promise.all([
    listCommits(git, ['--right-only', '--cherry-pick', `${since}...${tip}`, ...beyondBase]),
    listCommits(git, [head, `^${fork}`]),
    listCommits(git, [since, ...beyondBase]),
    isAncestor(git, since, tip),
  ]);
  // A commit of ours that they have amended still looks like ours.
  const copies = own.filter((commit) => !earlier.some(({ signature }) => signature === commit.signature));
  const missing = theirs.filter((commit) => !copies.some(({ signature }) => signature === commit.signature));
  if (missing.length === 0) return { kept: 'copies' };

  // With `since` for a parent, our commit has a fair merge base with theirs, however often it was amended.
  const tree = await treeOf(git, head);
  const parents = [...new Set([since, fork])].flatMap((parent) => ['-p', parent]);
  const descendant = await git.run(['commit-tree', '--no-gpg-sign', ...parents, '-m', 'Trial', tree], {
    env: IDENTITY,
  });
  const merged = await trialMerge(git, descendant, tip);
  const conflicts = merged.conflicts.length > 0;
  if (!conflicts && merged.tree === tree) return { kept: 'changes' };
  if (isOnTop && !theirs.some(({ isMerge }) => isMerge)) {
    const isWhole = missing.length === (await listCommits(git, [tip, `^${since}`])).length;
    const picks = isWhole ? `${named(since)}..${named(tip)}` : missing.map(({ id }) => named(id)).join(' ');
    return { kept: false, command: `git cherry-pick ${picks}`, conflicts };
  }
  const plain = await trialMerge(git, head, tip);
  const clashesWithOurOwn = isOnTop && plain.conflicts.length > merged.conflicts.length;
  const first = clashesWithOurOwn ? `git merge --no-edit --no-ff -s ours ${named(since)} && ` : '';
  return { kept: false, command: `${first}git merge --no-edit --no-ff ${named(tip)}`, conflicts };
}

/** A commit with the files of `head` that has all of `tips` behind it. It is signed if the user's commits are. */
export async function commitOnTop(git: Git, { head, fork }: Ours, tips: string[], message: string): Promise<string> {
  const independent = (await git.run(['merge-base', '--independent', ...tips, fork])).split('\n');
  const parents = [...new Set([...tips.toReversed(), fork])].filter((commit) => independent.includes(commit));
  const [tree, [first = fork]] = [await treeOf(git, head), parents];
  if (parents.length === 1 && tree === (await treeOf(git, first))) return first;
  const options = [...(await signingOption(git)), ...parents.flatMap((parent) => ['-p', parent])];
  return git.run(['-c', 'i18n.commitEncoding=UTF-8', 'commit-tree', ...options, tree], { input: `${message}\n` });
}
