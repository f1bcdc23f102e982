import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import type { Check } from '../../domain/session.ts';
import { capture } from '../../git/snapshots.ts';
import { scratchFolder } from '../engine/app.ts';
import { measureChanges } from '../worktree/measure.ts';
import { runProjectCommand, type CommandFailure } from '../worktree/project-command.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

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

/** The check on request: on the worktree as it stands. */
export async function runCheck(scope: Scope): Promise<void> {
  await prepareWorkspace(scope);
  const captured = await capture(scope.worktree);
  await measureChanges(scope, captured);
  const failure = await checkTree(scope, requireCommand(scope), captured.tree);
  if (failure) throw new UserError(`The check ${failure.summary}.\n${failure.tail}`);
  scope.notify('info', 'the check passed');
}

/** Runs the check on the worktree, which holds `tree`. Resolves to nothing when it passes. */
export async function checkTree(scope: Scope, command: string, tree: string): Promise<CommandFailure | undefined> {
  const live = scope.app.live.of(scope.id);
  let state: Check['state'] = 'stopped';
  live.checkOutput = { text: '', length: 0 };
  scope.update({ check: { state: 'running', tree, command } });
  try {
    const failure = await runProjectCommand(scope, 'Checking', command, {
      onOutput(text, length) {
        live.checkOutput = { text, length };
        scope.app.events.session(scope.id, 'minor');
      },
    });
    state = failure ? 'failed' : 'passed';
    if (!failure) scope.say('notice', `The check passed: ${command}`);
    return failure;
  } finally {
    scope.update({ check: { state, tree, command } });
    mkdirSync(dirname(logFile(scope)), { recursive: true });
    writeFileSync(logFile(scope), live.checkOutput.text);
  }
}

export function checkOutput(scope: Scope): { command?: string; text: string } {
  const command = scope.session.check?.command ?? scope.settings.check_command;
  try {
    return { command, text: scope.app.live.read(scope.id).checkOutput?.text ?? readFileSync(logFile(scope), 'utf8') };
  } catch {
    return { command, text: '' };
  }
}
