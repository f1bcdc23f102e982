import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { ProjectRecord, SessionRecord } from '../../domain/records.ts';
import type { Project } from '../../domain/session.ts';
import { isWithin } from '../../domain/worktree-environment.ts';
import { Git } from '../../git/git.ts';
import { upstreamOf } from '../../git/remote/remotes.ts';
import { locate, mainPath, type Location } from '../../git/repository.ts';
import { branchRef, currentBranch, distance, findCommit, listRefs } from '../../git/revisions.ts';
import { worktreesFolder, type App } from '../engine/app.ts';
import type { Standing } from '../engine/live.ts';

export interface OpenedProject {
  project: ProjectRecord;
  /** Runs in the checkout that was asked about, which may be a linked one of the user's. */
  checkout: Git;
  /** Set when the path was in a session's worktree. */
  from?: SessionRecord;
  /** The top of the user's checkout, unless the path was in a session's worktree or a bare repository. */
  top?: string;
}

/** Finds the project that holds `path`, and stores it on first sight. */
export async function openProject(app: App, caller: Caller, path: string): Promise<OpenedProject> {
  if (!isAbsolute(path)) throw new UserError(`project must be an absolute path, and is "${path}".`);
  const git = new Git(path, { caller });
  const known = projectOfWorktree(app, git, path);
  if (known) return known;
  const location = await locate(git, path);
  const linked =
    projectOfWorktree(app, git, location.folder) ??
    projectOfSession(app, git, recordName(location), location.commonDir);
  if (linked) return linked;
  const checkout = git.at(location.folder);
  const project = await storedProject(app, checkout, location);
  const top = isWithin(app.root, location.folder) && recordName(location) ? undefined : topOf(location, project);
  if (top && top !== project.path) app.store.projects.noteLinkedCheckout(project.id, top);
  return { project, checkout, top };
}

async function storedProject(app: App, checkout: Git, location: Location): Promise<ProjectRecord> {
  const { projects } = app.store;
  const stored = projects.byGitDir(location.commonDir);
  if (stored && existsSync(stored.path)) return stored;
  const main = await mainPath(checkout, location);
  const moved = stored ?? (await formerSelf(app, checkout, location.commonDir));
  if (!moved) return projects.byGitDir(location.commonDir) ?? projects.add(main, location.commonDir);
  const project = projects.move(moved.id, main, location.commonDir);
  for (const { id } of app.store.sessions.open(project.id)) app.events.session(id);
  return project;
}

/** Empty unless the location is in a linked worktree. */
function recordName({ gitDir, commonDir }: Location): string {
  return gitDir === commonDir ? '' : basename(gitDir);
}

function topOf(location: Location, { path, git_dir }: ProjectRecord): string | undefined {
  if (isWithin(git_dir, location.folder) && !recordName(location)) return undefined;
  if (!recordName(location)) return path === git_dir ? undefined : path;
  for (let folder = location.folder; folder !== dirname(folder); folder = dirname(folder))
    if (existsSync(join(folder, '.git'))) return folder;
  return undefined;
}

function projectOfWorktree(app: App, git: Git, path: string): OpenedProject | undefined {
  return projectOfSession(app, git, relative(worktreesFolder(app), path).split(sep)[0] ?? '');
}

/** A worktree that was moved is still known by its record's name. */
function projectOfSession(app: App, git: Git, id: string, gitDir?: string): OpenedProject | undefined {
  const from = app.store.sessions.find(id);
  const project = from && app.store.projects.get(from.project_id);
  if (!project || !existsSync(project.git_dir) || project.git_dir !== (gitDir ?? project.git_dir)) return undefined;
  return { project, checkout: git.at(project.path), from };
}

/** A repository that was moved still names its sessions, in its worktree records and refs. */
async function formerSelf({ store }: App, git: Git, commonDir: string): Promise<ProjectRecord | undefined> {
  if (store.projects.recent().every(({ git_dir }) => existsSync(git_dir))) return undefined;
  const records = join(commonDir, 'worktrees');
  const refs = [...(await listRefs(git, 'refs/agentty')).keys()].map((ref) => ref.split('/')[2] ?? '');
  return [...(existsSync(records) ? readdirSync(records) : []), ...refs]
    .flatMap((id) => store.sessions.find(id) ?? [])
    .map((session) => store.projects.get(session.project_id))
    .find(({ git_dir }) => !existsSync(git_dir));
}

export function projectName(path: string): string {
  return basename(path).replace(/(.)\.git$/, '$1');
}

async function readStanding(repository: Git): Promise<Standing> {
  const branch = await currentBranch(repository);
  const upstream = branch && (await upstreamOf(repository, branch));
  if (!upstream || !(await findCommit(repository, upstream.tracking))) return { branch };
  return { branch, upstream: await distance(repository, branchRef(branch), upstream.tracking) };
}

/** Reads the project's branch and its distance from upstream again, and announces a change. */
export async function refreshStanding(app: App, projectId: number, repository: Git): Promise<void> {
  const standing = await readStanding(repository);
  if (JSON.stringify(standing) === JSON.stringify(app.live.standings.get(projectId))) return;
  app.live.standings.set(projectId, standing);
  app.events.project(projectId);
}

export function viewProject({ store, live }: App, projectId: number): Project {
  const { path } = store.projects.get(projectId);
  return {
    path,
    name: projectName(path),
    ...live.standings.get(projectId),
    archived: store.sessions.count(projectId, 'closed'),
    activity: live.syncs.get(projectId),
  };
}
