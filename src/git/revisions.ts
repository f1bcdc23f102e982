import { UserError } from '../domain/errors.ts';
import type { Distance } from '../domain/distance.ts';
import { fact } from './facts.ts';
import type { Git } from './git.ts';

const MOST_FORKS = 5000;
/** By the commits that they follow from, which never change. */
const forks = new Map<string, string>();

export const branchRef = (branch: string): string => `refs/heads/${branch}`;
export const short = (commit: string): string => commit.slice(0, 7);

export function findCommit(git: Git, revision: string): Promise<string | undefined> {
  return git.ask(['rev-parse', '--quiet', '--verify', '--end-of-options', `${revision}^{commit}`]);
}

export async function branchTip(git: Git, branch: string): Promise<string> {
  const tip = await findCommit(git, branchRef(branch));
  if (!tip)
    throw new UserError(
      `The branch ${branch} no longer exists. Choose another base with \`:Agentty base\`, or create it again with \`git branch\`.`,
    );
  return tip;
}

export async function headOf(git: Git): Promise<{ head: string; tree: string }> {
  const [head = '', tree = ''] = (await git.run(['rev-parse', 'HEAD', 'HEAD^{tree}', '--'])).split('\n');
  return { head, tree };
}

export function treeOf(git: Git, commit: string): Promise<string> {
  return fact(git, [commit], ['rev-parse', '--verify', `${commit}^{tree}`]);
}

/** Absent on a detached HEAD. */
export async function currentBranch(git: Git): Promise<string | undefined> {
  return (await git.ask(['symbolic-ref', '--quiet', 'HEAD']))?.replace(/^refs\/heads\//, '');
}

export async function isAncestor(git: Git, ancestor: string, commit: string): Promise<boolean> {
  return ancestor === commit || (await git.ask(['merge-base', '--is-ancestor', ancestor, commit])) !== undefined;
}

/**
 * Where the work at `head` begins. If the base was rewritten since `started`, the merge base lies too far back,
 * and the base's old commits would pass for the session's.
 */
export async function forkPoint(git: Git, baseTip: string, head: string, started?: string): Promise<string> {
  const key = [git.cwd, baseTip, head, started].join(' ');
  const fork = baseTip === head ? head : (forks.get(key) ?? (await findFork(git, baseTip, head, started)));
  if (forks.size > MOST_FORKS) forks.clear();
  forks.set(key, fork);
  return fork;
}

async function findFork(git: Git, baseTip: string, head: string, started?: string): Promise<string> {
  const shared = await git.ask(['merge-base', baseTip, head]);
  if (started && started !== shared && (await isAncestor(git, started, head))) {
    if (!shared || (await isAncestor(git, shared, started))) return started;
  }
  if (!shared) throw new UserError('The session and its base branch have no commit in common.');
  return shared;
}

export async function distance(git: Git, commit: string, other: string): Promise<Distance> {
  const counts = await git.run(['rev-list', '--count', '--left-right', `${commit}...${other}`, '--']);
  const [ahead = 0, behind = 0] = counts.split('\t').map(Number);
  return { ahead, behind };
}

/** The commits after `from` up to `to`, newest first, each followed by its parents. */
export async function commitsBetween(git: Git, from: string, to: string): Promise<string[][]> {
  const lines = await fact(git, [from, to], ['rev-list', '--parents', `${from}..${to}`, '--']);
  return lines ? lines.split('\n').map((line) => line.split(' ')) : [];
}

export async function messageOfCommit(git: Git, commit: string): Promise<string> {
  const format = ['--no-commit-header', '--encoding=UTF-8', '--format=%B'];
  return (await fact(git, [commit], ['rev-list', ...format, '--max-count=1', commit, '--'])).trim();
}

export async function lastCommit(git: Git): Promise<{ head: string; tree: string; message: string }> {
  const format = ['--no-commit-header', '--encoding=UTF-8', '--format=%H%n%T%n%B'];
  const [head = '', tree = '', ...lines] = (
    await git.run(['rev-list', ...format, '--max-count=1', 'HEAD', '--'])
  ).split('\n');
  return { head, tree, message: lines.join('\n').trim() };
}

/** Newest first. */
export async function subjects(git: Git, range: string, most: number): Promise<string[]> {
  const format = ['--no-commit-header', '--encoding=UTF-8', '--format=%s'];
  const lines = await fact(git, range.split('..'), [
    'rev-list',
    ...format,
    '--no-merges',
    `--max-count=${most}`,
    range,
    '--',
  ]);
  return lines.split('\n').filter(Boolean);
}

/** Full names and their commits. */
export async function listRefs(git: Git, ...prefixes: string[]): Promise<Map<string, string>> {
  const lines = await git.run(['for-each-ref', '--format=%(refname) %(objectname)', ...prefixes]);
  return new Map(lines ? lines.split('\n').map((line) => line.split(' ') as [string, string]) : []);
}

export async function setRef(git: Git, ref: string, commit: string): Promise<void> {
  await git.run(['update-ref', ref, commit]);
}

export async function deleteRefs(git: Git, refs: string[]): Promise<void> {
  if (refs.length > 0)
    await git.run(['update-ref', '--stdin'], { input: refs.map((ref) => `delete ${ref}\n`).join('') });
}

export async function isValidBranchName(git: Git, branch: string): Promise<boolean> {
  if (branch.startsWith('-') || branch === 'HEAD' || branch.includes('\0')) return false;
  return (await git.ask(['check-ref-format', branchRef(branch)])) !== undefined;
}
