import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { UserError } from '../domain/errors.ts';
import { failure, type Git } from './git.ts';

export interface Worktree {
  path: string;
  branch?: string;
  bare: boolean;
  /** Its folder is gone. */
  prunable: boolean;
}

export interface Location {
  /** The folder that was asked about, or the one that holds the file. */
  folder: string;
  gitDir: string;
  commonDir: string;
}

/** Finds the repository that holds `path`, which may be a file. */
export async function locate(git: Git, path: string): Promise<Location> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new UserError(`${path} does not exist.`);
  const folder = realpathSync(stats.isDirectory() ? path : dirname(path));
  const args = ['rev-parse', '--path-format=absolute', '--git-dir', '--git-common-dir'];
  const result = await git.at(folder).attempt(args);
  if (/not a git repository/.test(result.stderr)) {
    throw new UserError(`${folder} is not in a git repository. Open one, or make one with \`git init\`.`);
  }
  if (result.code !== 0) throw failure(args, result);
  const [gitDir = '', commonDir = ''] = result.stdout.toString().split('\n');
  return { folder, gitDir: realpathSync(gitDir), commonDir: realpathSync(commonDir) };
}

/** The main checkout, or the repository itself when it is bare. */
export async function mainPath(git: Git, { folder, gitDir, commonDir }: Location): Promise<string> {
  // The worktree list names the git folder instead where that is kept apart, as in a submodule.
  const top = gitDir === commonDir && (await git.at(folder).attempt(['rev-parse', '--show-toplevel']));
  if (top && top.code === 0) return realpathSync(top.stdout.toString().replace(/\n$/, ''));
  const [main] = await listWorktrees(git.at(folder));
  return main ? realpathSync(main.path) : commonDir;
}

export async function listWorktrees(git: Git): Promise<Worktree[]> {
  const records = (await git.run(['worktree', 'list', '--porcelain', '-z'])).split('\0\0').filter(Boolean);
  return records.map((record) => {
    const fields = record.split('\0');
    const value = (prefix: string): string | undefined =>
      fields.find((field) => field.startsWith(prefix))?.slice(prefix.length);
    return {
      path: value('worktree ') ?? '',
      branch: value('branch refs/heads/'),
      bare: fields.includes('bare'),
      prunable: value('prunable') !== undefined,
    };
  });
}

/** Where git keeps each of these files for this worktree. */
export async function gitPaths(git: Git, ...names: string[]): Promise<string[]> {
  const args = names.flatMap((name) => ['--git-path', name]);
  return (await git.run(['rev-parse', '--path-format=absolute', ...args])).split('\n');
}

const UNFINISHED = {
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
  BISECT_LOG: 'bisect',
};

/** The git command that was begun in this worktree and not finished. */
export async function unfinishedCommand(git: Git): Promise<string | undefined> {
  const paths = await gitPaths(git, ...Object.keys(UNFINISHED));
  return Object.values(UNFINISHED)[paths.findIndex((path) => existsSync(path))];
}

/** A `core.hooksPath` that exists in `checkout` and not in this worktree. */
export async function missingHooksFolder(git: Git, checkout: string): Promise<string | undefined> {
  const folder = await git.ask(['config', '--type=path', 'core.hooksPath']);
  if (!folder || isAbsolute(folder)) return undefined;
  return existsSync(join(checkout, folder)) && !existsSync(join(git.cwd, folder)) ? folder : undefined;
}

const MOST_COMPARED = 200;

/** Of `tip` and the commits before it, the newest of those from which `tree` differs in the fewest files. */
export async function nearestCommit(git: Git, tip: string, tree: string): Promise<string> {
  const format = ['--first-parent', `--max-count=${MOST_COMPARED}`, '--no-commit-header', '--format=%H %T'];
  const commits = (await git.run(['rev-list', ...format, tip, '--'])).split('\n').map((line) => line.split(' '));
  const input = commits.map(([, own]) => `${own} ${tree}\n`).join('');
  const diffs = (await git.run(['diff-tree', '--stdin', '-r', '--raw'], { input })).split(/^[\da-f]+ [\da-f]+$/m);
  const sizes = diffs.slice(1).map((diff) => diff.match(/^:/gm)?.length ?? 0);
  return commits[sizes.indexOf(Math.min(...sizes))]?.[0] ?? tip;
}
