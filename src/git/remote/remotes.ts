import { UserError } from '../../domain/errors.ts';
import { failure, type Git } from '../git.ts';
import { branchRef } from '../revisions.ts';

const NO_DIALOGS = { GIT_ASKPASS: 'false', SSH_ASKPASS_REQUIRE: 'never', GCM_INTERACTIVE: 'never' };
const FETCH = ['fetch', '--no-write-fetch-head', '--no-auto-maintenance', '--recurse-submodules=no'];

export interface Upstream {
  remote: string;
  /** The branch's name on the remote. */
  branch: string;
  /** The local ref that mirrors it. */
  tracking: string;
  pushRemote: string;
}

export async function upstreamOf(git: Git, branch: string): Promise<Upstream | undefined> {
  const format = '--format=%(refname) %(upstream:remotename) %(upstream:remoteref) %(upstream) %(push:remotename)';
  const line = await git.run(['for-each-ref', '--count=1', format, branchRef(branch)]);
  const [ref, remote, remoteRef, tracking, pushRemote] = line.split(' ');
  if (ref !== branchRef(branch) || !remote || remote === '.' || !remoteRef || !tracking) return undefined;
  return { remote, branch: remoteRef.replace(/^refs\/heads\//, ''), tracking, pushRemote: pushRemote || remote };
}

export interface BranchState {
  /** Changes with any branch, here or as fetched, with its upstream, and with the one that is checked out. */
  listing: string;
  /** The part of it that was fetched. */
  fetched: string;
  /** That of the branch which is checked out. */
  remote?: string;
}

export async function readBranchState(git: Git): Promise<BranchState> {
  const format = '--format=%(HEAD)%(upstream:remotename) %(upstream) %(refname) %(objectname)';
  const listing = await git.run(['for-each-ref', format, 'refs/heads', 'refs/remotes']);
  const remote = /^\*(\S+) refs\/remotes\//m.exec(listing)?.[1];
  return { listing, fetched: listing.match(/refs\/remotes\/\S+ \w+$/gm)?.join('\n') ?? '', remote };
}

/** With `unattended`, no password dialog can appear either. Resolves to false if no ref has changed. */
export async function fetchRemote(git: Git, remote: string, { unattended = false } = {}): Promise<boolean> {
  const args = [...FETCH, '--', remote];
  const result = await git.attempt(args, { env: unattended ? NO_DIALOGS : {} });
  if (result.code !== 0) throw withRemedy(failure(args, result));
  return result.stderr !== '';
}

/** Changes with any branch on the remote. Never prompts. */
export function listRemoteBranches(git: Git, remote: string): Promise<string> {
  return overNetwork(git, ['ls-remote', '--heads', '--', remote], NO_DIALOGS);
}

/** Fetches these refs alone. `remote` may be a URL. */
export async function fetchRefs(git: Git, remote: string, refspecs: string[]): Promise<void> {
  await overNetwork(git, [...FETCH, '--quiet', '--no-tags', '--no-prune', '--', remote, ...refspecs]);
}

/** Asks the remote itself for a branch's commit and for its default branch. */
export async function inspectRemote(
  git: Git,
  remote: string,
  branch: string,
): Promise<{ tip?: string; defaultBranch?: string }> {
  const lines = await overNetwork(git, ['ls-remote', '--symref', '--', remote, 'HEAD', branchRef(branch)]);
  const rows = lines.split('\n').map((line) => line.split('\t'));
  return {
    tip: rows.find(([value, ref]) => ref === branchRef(branch) && !value?.startsWith('ref:'))?.[0],
    defaultBranch: /^ref: refs\/heads\/(.*)\tHEAD$/m.exec(lines)?.[1],
  };
}

export interface Push {
  remote: string;
  branch: string;
  commit: string;
  /** Overwrite the branch only if it is at this commit; `''` if it must not exist. Without it, only fast-forward. */
  lease?: string;
}

/** Resolves to false when the remote branch is not where the push needs it to be. */
export async function push(git: Git, { remote, branch, commit, lease }: Push): Promise<boolean> {
  const force = lease === undefined ? [] : [`--force-with-lease=${branchRef(branch)}:${lease}`];
  // Git refuses to push one branch to a mirror.
  const config = /[=:/]/.test(remote) ? [] : ['-c', `remote.${remote}.mirror=false`];
  const args = [
    ...config,
    'push',
    '--porcelain',
    '--no-follow-tags',
    ...force,
    '--',
    remote,
    `${commit}:${branchRef(branch)}`,
  ];
  const result = await git.attempt(args);
  if (result.code === 0) return true;
  if (/^!\t.*\[rejected\]/m.test(result.stdout.toString())) return false;
  throw withRemedy(failure(args, result));
}

async function overNetwork(git: Git, args: string[], env = {}): Promise<string> {
  const result = await git.attempt(args, { env });
  if (result.code !== 0) throw withRemedy(failure(args, result));
  return result.stdout.toString();
}

const REMEDIES: [RegExp, string][] = [
  [
    /could not read (Username|Password)|Authentication failed|terminal prompts disabled|error: 40[13]/i,
    'Git cannot ask for a password here. Set up a credential helper, such as with `gh auth setup-git` or `glab auth login`.',
  ],
  [/Permission denied \(|passphrase/i, 'Load your SSH key with `ssh-add`, and try again.'],
  [/Host key verification failed/i, 'Connect to the host once with `ssh` in a terminal, to accept its key.'],
  [
    /Could not resolve|Failed to connect|Connection (refused|timed out)|unreachable/i,
    'Check the network, and try again.',
  ],
];

function withRemedy(error: UserError): UserError {
  const remedy = REMEDIES.find(([pattern]) => pattern.test(error.message))?.[1];
  return remedy ? new UserError(`${error.message}\n${remedy}`) : error;
}

/** The commit at the remote's HEAD. Changes nothing locally, and never prompts. */
export async function remoteHead(git: Git, remote: string): Promise<string | undefined> {
  return /^(\w+)\tHEAD$/m.exec(await overNetwork(git, ['ls-remote', '--', remote, 'HEAD'], NO_DIALOGS))?.[1];
}
