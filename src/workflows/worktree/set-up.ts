// Makes a worktree of the project ready to run, and keeps it so as its dependencies change.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { installFingerprint, SETUP_STAMP } from '../../git/set-up/install-inputs.ts';
import { updateSubmodules } from '../../git/set-up/submodules.ts';
import { privateGitDir } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { notingWrites } from './gate/generated.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { bringIncluded } from './included.ts';
import { runProjectCommand, type CommandFailure } from './project-command.ts';
import { keepingSharedHooks } from './shared-hooks.ts';

export const UNTIL_TRUSTED = "This is somebody else's code: read the diff, then run :Agentty trust.";

export class SetupFailed extends UserError {
  constructor(readonly failure: CommandFailure) {
    super(`The setup command ${failure.summary}.\n${failure.tail}`);
  }
}

/** How a worktree was last set up. */
interface Stamp {
  /** From before and after the setup command, which may itself rewrite a lockfile. */
  fingerprints: string[];
  passed: boolean;
  at: number;
  include_files?: string;
  /** It waits for the user's trust, or what it installed was removed to free the disk. */
  postponed?: boolean;
}

export function stampFile({ place }: Scope, folder: string): string {
  return join(privateGitDir(folder === place.path ? place : { path: folder, commonDir: place.commonDir }), SETUP_STAMP);
}

function readStamp(scope: Scope, folder: string): Stamp | undefined {
  try {
    return JSON.parse(readFileSync(stampFile(scope, folder), 'utf8')) as Stamp;
  } catch {
    return undefined;
  }
}

function writeStamp(scope: Scope, folder: string, fingerprints: string[], passed: boolean): void {
  const stamp: Stamp = { fingerprints, passed, at: Date.now(), include_files: scope.settings.include_files };
  writeFileSync(stampFile(scope, folder), JSON.stringify(stamp));
}

function postpone(scope: Scope, folder: string): void {
  const stamp: Stamp = { fingerprints: [], passed: false, at: Date.now(), postponed: true };
  writeFileSync(stampFile(scope, folder), JSON.stringify(stamp));
}

/** One setup at a time in a folder, and none on a stranger's code. */
async function alone(scope: Scope, folder: string, body: () => Promise<void>): Promise<void> {
  if (scope.session.foreign_code) return;
  await scope.app.locks.hold(`setup ${folder}`, body, { signal: scope.signal });
}

/** Included files, submodules, then the setup command. */
export async function setUpFolder(scope: Scope, folder: string): Promise<void> {
  if (scope.session.foreign_code) {
    postpone(scope, folder);
    scope.sayOnce(
      `foreign setup ${scope.id}`,
      `The worktree was not set up, and has none of your ignored files. ${UNTIL_TRUSTED}`,
    );
  }
  await alone(scope, folder, async () => {
    await bringIncluded(scope, folder);
    await syncSubmodules(scope, folder);
    await install(scope, folder);
  });
}

/** For a worktree that was moved to another commit: does what is missing or out of date. */
export async function setUpIfStale(scope: Scope, folder: string): Promise<void> {
  const isOwn = folder === scope.place.path;
  if (!readStamp(scope, folder) && !(isOwn && scope.session.workspace === 'ready')) return setUpFolder(scope, folder);
  await alone(scope, folder, async () => {
    const stamp = readStamp(scope, folder);
    // Nobody edits a worktree that is only for checks, so it follows the checkout's `.env`.
    const hasNewFiles = isOwn
      ? await followIncludeSetting(scope, stamp)
      : await bringIncluded(scope, folder, { onlyMissing: true, replaceNewerThan: stamp?.at });
    await syncSubmodules(scope, folder);
    if (hasNewFiles || !stamp?.passed || (await hasChanged(scope, folder, stamp))) await install(scope, folder);
  });
}

/** Around a turn. A failure is shown once and holds nothing up, since the agent may be the one to mend it. */
export function refreshSetup(scope: Scope): Promise<void> {
  const folder = scope.place.path;
  return alone(scope, folder, async () => {
    const stamp = readStamp(scope, folder);
    try {
      if ((await followIncludeSetting(scope, stamp)) || (await hasChanged(scope, folder, stamp)))
        await install(scope, folder);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      scope.say('error', `The worktree had to be set up again. ${error.message}`);
    }
  });
}

/** Runs `remove`, which takes installed files away, and has the session's next step install them again. */
export function uninstall(scope: Scope, remove: () => Promise<void>): Promise<void> {
  const folder = scope.place.path;
  return alone(scope, folder, () => {
    postpone(scope, folder);
    return remove();
  });
}

/** The user has read a stranger's code. */
export function trustSession(scope: Scope): void {
  if (!scope.session.foreign_code) return;
  requireAllowed(scope, 'check');
  scope.app.queue.add(scope, 'prepare', {}, () => scope.update({ foreign_code: undefined }));
  scope.say('notice', "The session's code is trusted now, and is set up as any other.");
}

export async function finishPostponedSetup(scope: Scope): Promise<void> {
  if (readStamp(scope, scope.place.path)?.postponed) await refreshSetup(scope);
}

/** Resolves to whether the included files had to be brought again. */
async function followIncludeSetting(scope: Scope, stamp: Stamp | undefined): Promise<boolean> {
  if (!stamp?.postponed && stamp?.include_files === scope.settings.include_files) return false;
  await bringIncluded(scope, scope.place.path, { onlyMissing: true });
  if (stamp?.postponed) await syncSubmodules(scope);
  return true;
}

async function hasChanged(scope: Scope, folder: string, stamp: Stamp | undefined): Promise<boolean> {
  const command = scope.settings.setup_command;
  if (!command) return false;
  return !stamp?.fingerprints.includes(await installFingerprint(scope.repository.at(folder), command));
}

async function install(scope: Scope, folder: string): Promise<void> {
  const command = scope.settings.setup_command;
  // A run that is stopped half way counts for nothing.
  writeStamp(scope, folder, [], !command);
  if (!command) return;
  const git = scope.repository.at(folder);
  const before = await installFingerprint(git, command);
  const onLeftovers = (): void =>
    scope.sayOnce(
      `leftovers ${scope.id}`,
      'The setup command left something running, which was ended. A server belongs in run_command, which :Agentty run starts.',
    );
  const run = (): Promise<CommandFailure | undefined> =>
    keepingSharedHooks(scope, folder, () => runProjectCommand(scope, 'Setting up', command, { folder, onLeftovers }));
  const isOwn = folder === scope.place.path;
  const failure = await (isOwn ? notingWrites(scope, { by: 'the setup command', owns: 'all' }, run) : run());
  writeStamp(scope, folder, [before, await installFingerprint(git, command)], !failure);
  if (failure) throw new SetupFailed(failure);
}

/** A failure is reported and does not end the work, since a submodule may be out of the user's reach for good. */
export async function syncSubmodules(scope: Scope, folder = scope.place.path): Promise<void> {
  if (scope.session.foreign_code) return;
  try {
    await updateSubmodules(scope.repository.at(folder), scope.checkout);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.say('error', `The submodules could not be updated. ${error.message}`);
  }
}
