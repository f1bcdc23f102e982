// Makes a worktree of the project ready to run, and keeps it so as its dependencies change.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { installFingerprint, SETUP_STAMP } from '../../git/install-inputs.ts';
import { privateGitDir, updateSubmodules } from '../../git/worktrees.ts';
import type { Scope } from '../engine/scope.ts';
import { bringIncluded } from './included.ts';
import { runProjectCommand, type CommandFailure } from './project-command.ts';
import { keepingSharedHooks } from './shared-hooks.ts';

export class SetupFailed extends UserError {
  constructor(readonly failure: CommandFailure) {
    super(`The setup command ${failure.summary}.\n${failure.tail}`);
  }
}

/** The last run of the setup command in a worktree. */
interface Stamp {
  /** From before and after the run, which may itself rewrite a lockfile. */
  fingerprints: string[];
  passed: boolean;
}

function stampFile({ place }: Scope, folder: string): string {
  return join(privateGitDir(folder === place.path ? place : { path: folder, commonDir: place.commonDir }), SETUP_STAMP);
}

function readStamp(scope: Scope, folder: string): Stamp | undefined {
  try {
    return JSON.parse(readFileSync(stampFile(scope, folder), 'utf8')) as Stamp;
  } catch {
    return undefined;
  }
}

function writeStamp(scope: Scope, folder: string, stamp: Stamp): void {
  writeFileSync(stampFile(scope, folder), JSON.stringify(stamp));
}

/** Included files, submodules, then the setup command. */
export async function setUpFolder(scope: Scope, folder: string): Promise<void> {
  await bringIncluded(scope, folder);
  await syncSubmodules(scope, folder);
  await install(scope, folder);
}

/** For a worktree that was moved to another commit: does what is missing or out of date. */
export async function setUpIfStale(scope: Scope, folder: string): Promise<void> {
  const stamp = readStamp(scope, folder);
  const wasSetUp = stamp !== undefined || (folder === scope.place.path && scope.session.workspace === 'ready');
  if (!wasSetUp) return setUpFolder(scope, folder);
  await syncSubmodules(scope, folder);
  if (!stamp?.passed || (await hasChanged(scope, folder, stamp))) await install(scope, folder);
}

/** Around a turn. A failure is shown once and holds nothing up, since the agent may be the one to mend it. */
export async function refreshSetup(scope: Scope): Promise<void> {
  const folder = scope.place.path;
  try {
    if (await hasChanged(scope, folder, readStamp(scope, folder))) await install(scope, folder);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.say('error', `What is to be installed has changed. ${error.message}`);
  }
}

async function hasChanged(scope: Scope, folder: string, stamp: Stamp | undefined): Promise<boolean> {
  const command = scope.settings.setup_command;
  if (!command) return false;
  return !stamp?.fingerprints.includes(await installFingerprint(scope.repository.at(folder), command));
}

async function install(scope: Scope, folder: string): Promise<void> {
  const command = scope.settings.setup_command;
  // A run that is stopped half way counts for nothing.
  writeStamp(scope, folder, { fingerprints: [], passed: !command });
  if (!command) return;
  const git = scope.repository.at(folder);
  const before = await installFingerprint(git, command);
  const onLeftovers = (): void =>
    scope.sayOnce(
      `leftovers ${scope.id}`,
      'The setup command left something running, which was ended. A server belongs in run_command, which :Agentty run starts.',
    );
  const failure = await keepingSharedHooks(scope, folder, () =>
    runProjectCommand(scope, 'Setting up', command, { folder, onLeftovers }),
  );
  writeStamp(scope, folder, { fingerprints: [before, await installFingerprint(git, command)], passed: !failure });
  if (failure) throw new SetupFailed(failure);
}

/** A failure is reported and does not end the work, since a submodule may be out of the user's reach for good. */
export async function syncSubmodules(scope: Scope, folder = scope.place.path): Promise<void> {
  try {
    await updateSubmodules(scope.repository.at(folder));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.say('error', `The submodules could not be updated. ${error.message}`);
  }
}
