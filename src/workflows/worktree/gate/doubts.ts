// Finds the changes that should not be committed without the user's word.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { covering, dependencyFolders, hasSecretName, isLeftover, type Content } from '../../../domain/doubts.ts';
import type { Held } from '../../../domain/session/landing.ts';
import { examineBlobs } from '../../../git/blobs.ts';
import { changedFiles, listFilesAt } from '../../../git/diffs.ts';
import type { Git } from '../../../git/git.ts';
import { GITLINK, presentIn, type TreeChange } from '../../../git/trees.ts';
import type { Scope } from '../../engine/scope.ts';

const MEGABYTE = 1024 * 1024;
/** In a small repository, deleting two files of three is ordinary work. */
const FEWEST_LOST = 3;

export const NESTED = { kind: 'repository', reason: 'a git repository of its own' } as const;

export function admissions({ session }: Scope): (held: Held) => boolean {
  const admitted = new Set(session.admitted?.map(({ kind, path }) => `${kind} ${path}`));
  return ({ kind, path }) => admitted.has(`${kind} ${path}`);
}

/** Why each doubtful one of `changes`, which lead from `fork` to `tree`, is held. */
export async function findDoubts(
  scope: Scope,
  { fork, tree }: { fork: string; tree: string },
  changes: TreeChange[],
): Promise<Map<TreeChange, Held>> {
  const { repository, session, settings } = scope;
  const isAdmitted = admissions(scope);
  const doubts = new Map<TreeChange, Held>();
  const doubt = (change: TreeChange, held: Omit<Held, 'path'>, path = change.path): void => {
    if (!doubts.has(change) && !isAdmitted({ ...held, path })) doubts.set(change, { path, ...held });
  };
  // A file that only moved is the base's own.
  const gone = new Set(changes.flatMap(({ old, now }) => (now ? [] : old?.object)));
  const written = changes.filter(({ old, now }) => now && now.object !== old?.object && !gone.has(now.object));
  const added = written.filter(({ old }) => !old);

  const folders = await newDependencyFolders(repository, fork, added);
  const [exposed, paths] = [new Set(session.exposed), new Set(changes.map(({ path }) => path))];
  const takenIn = new Set<TreeChange>();
  for (const change of added) {
    const folder = covering(folders, change.path);
    if (folder) doubt(change, { kind: 'dependencies', reason: 'dependencies or a cache' }, folder);
    if (folder && !doubts.has(change)) takenIn.add(change);
  }
  const rest = written.filter((change) => !doubts.has(change) && !takenIn.has(change));
  for (const change of rest.filter(({ now }) => now?.mode === GITLINK)) {
    const held = await doubtOfLink(scope, tree, change);
    if (held) doubt(change, held, held.kind === 'repository' ? `${change.path}/` : change.path);
  }
  const files = rest.filter(({ now }) => now?.mode !== GITLINK);
  const contentOf = await contents(repository, files, settings.large_file_mb * MEGABYTE);
  for (const change of files) {
    const { path, old } = change;
    const [before, { size, keys, markers, encrypted }] = contentOf(change);
    const limit = settings.large_file_mb * MEGABYTE;
    if (!old && !encrypted && hasSecretName(path)) doubt(change, { kind: 'secret', reason: 'likely a secret' });
    if (keys > (before?.keys ?? 0)) doubt(change, { kind: 'secret', reason: 'holds a private key or token' });
    if (size > limit && (before?.size ?? 0) <= limit)
      doubt(change, { kind: 'large', reason: `${Math.ceil(size / MEGABYTE)} MB, over large_file_mb` });
    if (markers > (before?.markers ?? 0)) doubt(change, { kind: 'markers', reason: 'has conflict markers' });
    const wasIgnored = !old && covering(exposed, path);
    if (wasIgnored) doubt(change, { kind: 'leftover', reason: 'was ignored before the rewind' }, wasIgnored);
    if (!old && isLeftover(path, paths)) doubt(change, { kind: 'leftover', reason: "a tool's leftover" });
  }
  return doubts;
}

/** A folder that the base tracks is meant to be there. */
async function newDependencyFolders(git: Git, fork: string, added: TreeChange[]): Promise<Set<string>> {
  const folders = dependencyFolders(added.map(({ path }) => path));
  const tracked = await presentIn(git, fork, folders);
  return new Set(folders.filter((folder) => !tracked.has(folder)));
}

/** The old side is read only where the new one is doubtful. */
async function contents(
  git: Git,
  files: TreeChange[],
  limit: number,
): Promise<(change: TreeChange) => [before: Content | undefined, now: Content]> {
  const nows = await examineBlobs(
    git,
    files.flatMap(({ now }) => now?.object ?? []),
  );
  const nowOf = ({ now }: TreeChange): Content => nows.get(now?.object ?? '') as Content;
  const doubtful = files.filter((file) => nowOf(file).size > limit || nowOf(file).keys + nowOf(file).markers > 0);
  const olds = await examineBlobs(
    git,
    doubtful.flatMap(({ old }) => (old && old.mode !== GITLINK ? old.object : [])),
  );
  return (change) => [olds.get(change.old?.object ?? ''), nowOf(change)];
}

async function doubtOfLink(scope: Scope, tree: string, change: TreeChange): Promise<Omit<Held, 'path'> | undefined> {
  const { worktree } = scope;
  const pattern = '^submodule\\..*\\.path$';
  const { stdout } = await worktree.attempt(['config', '-z', `--blob=${tree}:.gitmodules`, '--get-regexp', pattern]);
  if (change.old?.mode !== GITLINK && !stdout.includes(`\n${change.path}\0`)) return NESTED;
  const nested = worktree.at(join(worktree.cwd, change.path));
  if (!existsSync(join(nested.cwd, '.git'))) return undefined;
  const unpushed = await nested.attempt(['rev-list', '-1', change.now?.object ?? '', '--not', '--remotes', '--tags']);
  if (unpushed.stdout.length === 0) return undefined;
  return { kind: 'submodule', reason: 'its new commit is not pushed, so nobody else could check it out' };
}

/** The loss of most of the base's files. */
export async function findMassDeletion(
  scope: Scope,
  { fork, tree }: { fork: string; tree: string },
  changes: TreeChange[],
): Promise<Held | undefined> {
  const deleted = changes.filter(({ now }) => !now).length;
  if (deleted < 2) return undefined;
  const total = (await listFilesAt(scope.repository, fork)).length;
  const isMost = (count: number): boolean => count > total / 2 && count >= Math.min(FEWEST_LOST, total);
  if (!isMost(deleted)) return undefined;
  const lost = (await changedFiles(scope.repository, fork, tree)).filter(({ status }) => status === 'D').length;
  const held: Held = { path: '.', kind: 'deletion', reason: `${lost} of ${total} files are deleted` };
  return isMost(lost) && !admissions(scope)(held) ? held : undefined;
}
