// Pulls a project's branch with a rebase, and pushes it. The rebase runs in a worktree of ours, not in the user's.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Caller } from '../../domain/caller.ts';
import { UserError } from '../../domain/errors.ts';
import type { ProjectRecord } from '../../domain/records.ts';
import { bullets, oneLine, plural } from '../../domain/text.ts';
import { signingOption } from '../../git/commits.ts';
import { trialMerge } from '../../git/diffs.ts';
import { Git } from '../../git/git.ts';
import { readCommits, withoutMerges } from '../../git/history.ts';
import { moveBranch } from '../../git/move-branch.ts';
import { logOf } from '../../git/queries.ts';
import { pushedName, readRemoteConfig } from '../../git/remote/remote-config.ts';
import { fetchRemote, push, upstreamOf, type Upstream } from '../../git/remote/remotes.ts';
import { branchTip, currentBranch, distance, findCommit, forkPoint, headOf, isAncestor } from '../../git/revisions.ts';
import { addWorktree, detachWorktree } from '../../git/worktrees.ts';
import { responseOf } from '../prompting/agent-calls.ts';
import { protectedPaths } from '../prompting/placement.ts';
import { worktreesFolder, type App } from '../engine/app.ts';
import { rebaseWithHelp } from '../commits/conflicts.ts';
import { mergeQueue, repositoryLock } from '../engine/locks.ts';
import { Scope } from '../engine/scope.ts';
import { runnableModel } from '../projects/models.ts';
import type { OpenedProject } from '../projects/projects.ts';
import type { Onto } from './rebase.ts';
import { followSyncedBase } from './stack.ts';

const SUBJECTS_SHOWN = 10;
const SYNC_FOLDER = /^sync-(\d+)-\w+$/;

interface Sync {
  app: App;
  caller: Caller;
  project: ProjectRecord;
  git: Git;
  signal: AbortSignal;
  progress(text: string | undefined): void;
}

export const syncTask = (projectId: number): string => `sync ${projectId} `;

/** Resolves to a summary of what moved. */
export async function syncProject(app: App, caller: Caller, { project, checkout }: OpenedProject): Promise<string> {
  if (app.background.has(syncTask(project.id))) throw new UserError('The project is already being synced.');
  const progress = (text: string | undefined): void => {
    if (text) app.live.syncs.set(project.id, oneLine(text, 200));
    else app.live.syncs.delete(project.id);
    app.events.project(project.id);
  };
  const run = (signal: AbortSignal): Promise<string> => {
    const git = new Git(checkout.cwd, { caller, signal, onWait: (text) => progress(text ?? 'Syncing') });
    const onWait = (): void => progress('Waiting for the merge queue');
    return app.locks.hold(mergeQueue(project.id), () => pullAndPush({ app, caller, project, git, signal, progress }), {
      signal,
      onWait,
    });
  };
  try {
    return await app.background.run(syncTask(project.id), run, { holdsHost: true });
  } finally {
    progress(undefined);
    await app.refreshProject(project.id, caller);
  }
}

async function pullAndPush(sync: Sync): Promise<string> {
  const { git, progress } = sync;
  const branch = await currentBranch(git);
  if (!branch) throw new UserError('HEAD is detached. Check out the branch that you want to sync.');
  const upstream = await upstreamOf(git, branch);
  if (!upstream) throw new UserError(`${branch} has no upstream. Set one with \`git push -u origin ${branch}\`.`);
  progress(`Fetching ${upstream.remote}`);
  await sync.app.locks.hold(`fetch ${sync.project.id}`, () => fetchRemote(git, upstream.remote), {
    signal: sync.signal,
  });
  const name = `${upstream.remote}/${upstream.branch}`;
  const [local, remote] = [await branchTip(git, branch), await findCommit(git, upstream.tracking)];
  if (!remote)
    throw new UserError(`${name} does not exist. Create it with \`git push -u ${upstream.remote} ${branch}\`.`);
  const report: string[] = [];
  const { behind } = await distance(git, local, remote);
  let tip = local;
  if (behind > 0) {
    tip = await pull(sync, { branch, upstream, local, remote }, report);
    report.unshift(
      await describeCommits(git, `Pulled ${plural(behind, 'commit')} from ${name}`, `${local}..${remote}`),
    );
  }
  for (const { id, base } of sync.app.store.sessions.open(sync.project.id))
    if (base === branch) await followSyncedBase(new Scope(sync.app, id, sync.caller));
  const { ahead } = await distance(git, tip, remote);
  const pushedAs = pushedName(await readRemoteConfig(git), branch, upstream);
  if (ahead > 0 && !pushedAs) {
    const command = `git push -u ${upstream.pushRemote} ${branch}`;
    report.push(`Not pushed: ${branch} follows ${name}, which is another branch. \`${command}\` gives it its own.`);
  } else if (ahead > 0 && pushedAs) {
    const target = `${upstream.pushRemote}/${pushedAs}`;
    progress(`Pushing to ${target}`);
    const notPushed = (why: string): UserError => new UserError([...report, `Not pushed. ${why}`].join('\n'));
    const pushed = await push(git, { remote: upstream.pushRemote, branch: pushedAs, commit: tip }).catch(
      (error: unknown) => {
        throw error instanceof UserError ? notPushed(error.message) : error;
      },
    );
    const wayOn = target === name ? 'Sync again.' : 'It is not the upstream, so a sync leaves it alone.';
    if (!pushed) throw notPushed(`${target} has commits that ${branch} lacks. ${wayOn}`);
    report.push(await describeCommits(git, `Pushed ${plural(ahead, 'commit')} to ${target}`, `${remote}..${tip}`));
  }
  return report.join('\n') || `${branch} is up to date with ${name}.`;
}

async function describeCommits(git: Git, heading: string, range: string): Promise<string> {
  return `${heading}:\n${bullets(await logOf(git, range, SUBJECTS_SHOWN))}`;
}

interface Pull {
  branch: string;
  upstream: Upstream;
  local: string;
  remote: string;
}

async function pull(sync: Sync, { branch, upstream, local, remote }: Pull, report: string[]): Promise<string> {
  const { app, git, project } = sync;
  // As `git pull --rebase` does, so that commits which the remote has dropped are not brought back.
  const started = await git.ask(['merge-base', '--fork-point', upstream.tracking, local]);
  const fork = await forkPoint(git, remote, local, started);
  const onto = { name: `${upstream.remote}/${upstream.branch}`, commit: remote };
  const to = fork === local ? remote : await combine(sync, local, fork, onto, report);
  const move = { commonDir: project.git_dir, branch, from: local, to };
  const result = await app.locks.hold(repositoryLock(project.id), () => moveBranch(git.at(project.path), move));
  if (result.state === 'stale') throw new UserError(`${branch} moved during the sync, and was left alone. Sync again.`);
  if (result.checkout) app.events.folder(result.checkout);
  return to;
}

/** A rebase would drop merge commits, and with them whatever was changed in one. */
async function combine(sync: Sync, local: string, fork: string, onto: Onto, report: string[]): Promise<string> {
  const { git, app, project } = sync;
  const commits = await readCommits(git, fork, local);
  if (commits.every(({ parents }) => parents.length < 2)) return rebaseAside(sync, local, fork, onto, report);
  const keepsMerges = app.store.projects.settings(project.id).merge_style === 'merge';
  const merged =
    keepsMerges && (await isAncestor(git, fork, onto.commit)) && (await trialMerge(git, local, onto.commit));
  if (!merged || merged.conflicts.length > 0)
    return rebaseAside(sync, await withoutMerges(git, fork, commits), fork, onto, report);
  const message = `Merge remote-tracking branch '${onto.name}'`;
  return git.run([
    'commit-tree',
    ...(await signingOption(git)),
    '-p',
    local,
    '-p',
    onto.commit,
    '-m',
    message,
    merged.tree,
  ]);
}

async function rebaseAside(sync: Sync, local: string, fork: string, onto: Onto, report: string[]): Promise<string> {
  const { app, caller, project, progress } = sync;
  const path = join(worktreesFolder(app), `sync-${project.id}-${randomBytes(4).toString('hex')}`);
  const git = sync.git.at(path);
  const settings = app.store.projects.settings(project.id);
  const resolve = async (prompt: string): Promise<string> => {
    const outcome = await app.agents.oneShot({
      ...{ caller, prompt, cwd: path, checkout: project.path, signal: sync.signal },
      model: runnableModel(app, caller, settings.smart_model),
      reasoning: settings.reasoning,
      permissions: 'auto',
      trusted: settings.trust_repository,
      protectedPaths: protectedPaths(project, path),
      onEvent: (event) => event.type === 'progress' && progress(event.text),
      approve: () => Promise.resolve({ allow: false }),
    });
    return responseOf(outcome).answer;
  };
  progress(`Rebasing onto ${onto.name}`);
  try {
    await app.locks.hold(repositoryLock(project.id), () => addWorktree(sync.git, path, { start: local }));
    // A sync has no session in which to ask for approvals.
    const { settled, strayed } = await rebaseWithHelp({
      git,
      caller,
      onto,
      fork,
      progress,
      resolve: settings.permissions === 'auto' ? resolve : undefined,
    });
    if (strayed.length > 0) throw new UserError(`The agent changed more than the conflicts:\n${bullets(strayed)}`);
    if (settled.length > 0) report.push(`An agent resolved:\n${bullets(settled)}`);
    return (await headOf(git)).head;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`Nothing was changed. ${error.message}\nRun \`git pull --rebase\` to do it by hand.`);
  } finally {
    await removeAside(app, project, path);
  }
}

async function removeAside(app: App, project: ProjectRecord, path: string): Promise<void> {
  const deleteFiles = await app.locks.hold(repositoryLock(project.id), () =>
    detachWorktree({ path, commonDir: project.git_dir }),
  );
  await deleteFiles();
}

/** Removes the worktrees of syncs that a dead host left. Their commits are all still on the user's branch. */
export async function removeSyncLeftovers(app: App, folderNames: string[]): Promise<void> {
  for (const name of folderNames) {
    const projectId = SYNC_FOLDER.exec(name)?.[1];
    const project = app.store.projects.recent().find(({ id }) => String(id) === projectId);
    if (project) await removeAside(app, project, join(worktreesFolder(app), name));
  }
}
