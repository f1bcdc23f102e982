// Makes a branch's commits again with other trees or parents, and all else as it was.
import { signingOption } from './commits.ts';
import type { Git } from './git.ts';
import { replay } from './replay.ts';
import { treeOf } from './revisions.ts';
import { treeChanges, treeWithout } from './trees.ts';

export interface Commit {
  id: string;
  tree: string;
  parents: string[];
  /** The address of whoever signed it. */
  signer?: string;
}

/** Those after `from` up to `to`, parents first. */
export async function readCommits(git: Git, from: string, to: string): Promise<Commit[]> {
  if (from === to) return [];
  const records = await git.list(['rev-list', '--header', '--topo-order', '--reverse', `${from}..${to}`, '--']);
  return records.map((record) => {
    const [id = '', ...lines] = record.slice(0, record.indexOf('\n\n')).split('\n');
    const values = (key: string): string[] =>
      lines.filter((line) => line.startsWith(`${key} `)).map((line) => line.slice(key.length + 1));
    const signed = lines.some((line) => line.startsWith('gpgsig'));
    const signer = signed ? /<(.*)>/.exec(values('committer')[0] ?? '')?.[1] : undefined;
    return { id, tree: values('tree')[0] ?? '', parents: values('parent'), signer };
  });
}

/** Whether the user signed one of these, and so can sign its copy. */
export async function signedByUser(git: Git, commits: Commit[]): Promise<boolean> {
  if (!commits.some(({ signer }) => signer)) return false;
  const identity = await git.run(['var', 'GIT_COMMITTER_IDENT']);
  return commits.some(({ signer }) => identity.includes(`<${signer}>`));
}

/** A commit with the author, message and signing of `model`. */
async function recommit(git: Git, model: Commit, tree: string, parents: string[]): Promise<string> {
  const format = ['--no-commit-header', '--encoding=UTF-8', '--date=raw', '--format=%an%n%ae%n%ad%n%B'];
  const printed = await git.run(['rev-list', ...format, '--max-count=1', model.id, '--']);
  const [name = '', email = '', date = '', ...message] = printed.split('\n');
  const sign = (await signedByUser(git, [model])) ? ['--gpg-sign'] : await signingOption(git);
  const args = [
    '-c',
    'i18n.commitEncoding=UTF-8',
    'commit-tree',
    ...sign,
    ...parents.flatMap((id) => ['-p', id]),
    tree,
  ];
  const env = { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_AUTHOR_DATE: date };
  return git.run(args, { env, input: `${message.join('\n').trimEnd()}\n` });
}

/** The new head of `commits`, none of which then changes these paths from `fork`. One that is left empty goes. */
export async function historyWithout(git: Git, fork: string, commits: Commit[], paths: Set<string>): Promise<string> {
  const copies = new Map<string, string>();
  let head = fork;
  for (const commit of commits) {
    const unwanted = (await treeChanges(git, fork, commit.tree)).filter(({ path }) => paths.has(path));
    const tree = await treeWithout(git, commit.tree, unwanted);
    const parents = commit.parents.map((parent) => copies.get(parent) ?? parent);
    const [parent] = parents;
    if (tree === commit.tree && parents.join() === commit.parents.join()) head = commit.id;
    else if (parent && parents.length === 1 && tree === (await treeOf(git, parent))) head = parent;
    else head = await recommit(git, commit, tree, parents);
    copies.set(commit.id, head);
  }
  return head;
}

/**
 * The same work as a plain row of commits on `fork`. A rebase drops merge commits, and with them whatever was
 * resolved or edited there; here that goes into a last commit.
 */
export async function withoutMerges(git: Git, fork: string, commits: Commit[]): Promise<string> {
  let [head, tree] = [fork, await treeOf(git, fork)];
  const unplaced: Commit[] = [];
  for (const commit of commits) {
    const [parent = fork, ...others] = commit.parents;
    const copy = others.length > 0 ? undefined : await replay(git, { tree: commit.tree, fork: parent }, head);
    if (!copy || copy.conflicts.length > 0) unplaced.push(commit);
    else if (copy.tree !== tree) [head, tree] = [await recommit(git, commit, copy.tree, [head]), copy.tree];
  }
  const last = commits.at(-1);
  return !last || last.tree === tree ? head : recommit(git, unplaced[0] ?? last, last.tree, [head]);
}
