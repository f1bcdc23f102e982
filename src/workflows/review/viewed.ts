import { hasWorktree } from '../../domain/actions.ts';
import type { FileChange } from '../../git/diffs.ts';
import type { Git } from '../../git/git.ts';
import { entriesAt } from '../../git/reverting.ts';
import type { Scope } from '../engine/scope.ts';
import type { Diff } from './diff.ts';

const LOCKFILE =
  /(^|\/)(package-lock\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|go\.sum|Package\.resolved)$|[.-]lock(b|file|\.json|\.hcl)?$/;
const GENERATED = /\.(min\.(js|css)|(js|css)\.map|pb\.(go|cc|h)|g\.dart|(gen|generated)\.\w+)$|_pb2(_grpc)?\.pyi?$/;

export interface MarkedFile extends FileChange {
  viewed?: boolean;
  generated?: boolean;
}

/** What each file holds at a revision. A viewed mark lasts for as long as that is the same. */
async function versionsAt(git: Git, revision: string, paths: string[]): Promise<(path: string) => string> {
  const entries = await entriesAt(git, revision, paths);
  return (path) => Object.values(entries.get(path) ?? {}).join(' ');
}

/** Marks files as viewed in the version that `revision` has, or with no revision takes their marks off. */
export function markViewed(scope: Scope, paths: string[], revision: string | undefined): Promise<void> {
  return scope.app.locks.hold(`viewed ${scope.id}`, async () => {
    const versionOf = revision === undefined ? undefined : await versionsAt(scope.repository, revision, paths);
    const others = (scope.session.viewed ?? []).filter(({ path }) => !paths.includes(path));
    scope.update({
      viewed: [...others, ...(versionOf ? paths.map((path) => ({ path, version: versionOf(path) })) : [])],
    });
  });
}

/** Says of each file whether the user has viewed it as it is, and whether a program wrote it. */
export async function withMarks(scope: Scope, diff: Diff): Promise<Diff & { files: MarkedFile[] }> {
  const viewed = new Map(scope.session.viewed?.map(({ path, version }) => [path, version]));
  const paths = diff.files.map(({ path }) => path);
  const git = diff.worktree && hasWorktree(scope.session) ? scope.worktree : scope.repository;
  const [versionOf, declared] = await Promise.all([
    versionsAt(scope.repository, diff.to, [...viewed.keys()]),
    declaredGenerated(git, paths),
  ]);
  const files = diff.files.map((file) =>
    Object.assign(file, {
      viewed: viewed.get(file.path) === versionOf(file.path) || undefined,
      generated: (declared.get(file.path) ?? (LOCKFILE.test(file.path) || GENERATED.test(file.path))) || undefined,
    }),
  );
  return { ...diff, files };
}

/** What `.gitattributes` says, in the words that GitHub and GitLab read. */
async function declaredGenerated(git: Git, paths: string[]): Promise<Map<string, boolean>> {
  const declared = new Map<string, boolean>();
  if (paths.length === 0) return declared;
  const args = ['check-attr', '-z', '--stdin', 'linguist-generated', 'gitlab-generated'];
  const fields = (await git.attempt(args, { input: paths.join('\0') })).stdout.toString().split('\0');
  for (let at = 0; at + 2 < fields.length; at += 3) {
    const [path = '', , value] = fields.slice(at, at + 3);
    if (value !== 'unspecified') declared.set(path, value === 'set' || value === 'true');
  }
  return declared;
}
