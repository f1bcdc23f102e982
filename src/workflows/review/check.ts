import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { listed } from '../../domain/session/landing.ts';
import type { Check } from '../../domain/session.ts';
import { ignoredIn } from '../../git/trees.ts';
import { scratchFolder } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { inCheckFolder } from '../worktree/check-folder.ts';
import { notingWrites } from '../worktree/gate/generated.ts';
import { commitOf, recordWork, surveyWork, type Work } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';
import { runProjectCommand, type CommandFailure } from '../worktree/project-command.ts';
import { SetupFailed, stampFile, UNTIL_TRUSTED } from '../worktree/set-up.ts';

const logFile = (scope: Scope): string => join(scratchFolder(scope.app, scope.id), 'check.log');

function requireCommand({ settings }: Scope): string {
  if (settings.check_command) return settings.check_command;
  throw new UserError('The project has no check. Set check_command in :Agentty settings.');
}

export function requestCheck(scope: Scope): void {
  requireAllowed(scope, 'check');
  requireCommand(scope);
  scope.app.queue.add(scope, 'check', {});
}

/** The check on request: on the work as it stands. */
export async function runCheck(scope: Scope): Promise<void> {
  await prepareWorkspace(scope);
  const work = await surveyWork(scope);
  const failure = await checkWork(scope, requireCommand(scope), work);
  if (failure) throw new UserError(`The check ${failure.summary}.\n${failure.tail}`);
  scope.notify('info', 'the check passed');
}

/** Resolves to nothing when it passes. */
export async function checkWork(scope: Scope, command: string, work: Work): Promise<CommandFailure | undefined> {
  if (scope.session.foreign_code) throw new UserError(`The check was not run. ${UNTIL_TRUSTED}`);
  const live = scope.app.live.of(scope.id);
  const { tree } = work;
  let state: Check['state'] = 'stopped';
  await recordWork(scope, work);
  live.checkOutput = { text: '', length: 0 };
  scope.update({ check: { state: 'running', tree, command } });
  try {
    const failure = await (scope.settings.setup_command ? checkAside : checkInPlace)(scope, command, work);
    state = failure ? 'failed' : 'passed';
    if (!failure) scope.say('notice', `The check passed: ${command}`);
    return failure;
  } finally {
    scope.update({ check: { state, tree, command } });
    mkdirSync(dirname(logFile(scope)), { recursive: true });
    writeFileSync(logFile(scope), live.checkOutput.text);
  }
}

async function checkAside(scope: Scope, command: string, work: Work): Promise<CommandFailure | undefined> {
  try {
    return await inCheckFolder(scope, await commitOf(scope, work), (folder) => runIn(scope, folder, command));
  } catch (error) {
    if (!(error instanceof SetupFailed)) throw error;
    const { summary, tail } = error.failure;
    scope.app.live.of(scope.id).checkOutput = { text: tail, length: tail.length };
    return { summary: `could not start: in a clean checkout the setup command ${summary}`, tail };
  }
}

async function checkInPlace(scope: Scope, command: string, work: Work): Promise<CommandFailure | undefined> {
  const extra = [...work.held.map(({ path }) => path), ...(await ignoredSinceSetup(scope))];
  if (extra.length > 0)
    scope.sayOnce(
      `check sees ${scope.id} ${listed(extra)}`,
      `The check can see these held or ignored files, which will not land. With a setup_command it runs without them.\n${listed(extra)}`,
    );
  const run = (): Promise<CommandFailure | undefined> => runIn(scope, scope.place.path, command);
  return notingWrites(scope, { by: 'the check', owns: 'new files' }, run, work.disk.tree);
}

async function ignoredSinceSetup(scope: Scope): Promise<string[]> {
  const changedAt = (file: string): number => lstatSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0;
  const setUpAt = changedAt(stampFile(scope, scope.place.path));
  return (await ignoredIn(scope.worktree)).filter((path) => changedAt(join(scope.place.path, path)) > setUpAt);
}

async function runIn(scope: Scope, folder: string, command: string): Promise<CommandFailure | undefined> {
  const { app, id, place } = scope;
  // The quickfix list and the agent must be led to the files that can be mended.
  const toWorktree = (text: string): string => text.replaceAll(folder, () => place.path);
  const failure = await runProjectCommand(scope, 'Checking', command, {
    folder,
    onOutput(text, length) {
      app.live.of(id).checkOutput = { text: folder === place.path ? text : toWorktree(text), length };
      app.events.session(id, 'minor');
    },
  });
  return failure && { ...failure, tail: toWorktree(failure.tail) };
}

export function checkOutput(scope: Scope): { command?: string; text: string } {
  const command = scope.session.check?.command ?? scope.settings.check_command;
  try {
    return { command, text: scope.app.live.read(scope.id).checkOutput?.text ?? readFileSync(logFile(scope), 'utf8') };
  } catch {
    return { command, text: '' };
  }
}
