// What runs beside a session's turns: its app, and the command that clears up after it.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../domain/errors.ts';
import { startChild, type Child } from '../../process/child.ts';
import type { LiveRun } from '../engine/live.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { CommandOutput } from '../../process/command-output.ts';
import { surveyWork } from './measure.ts';
import { ensurePort } from './ports.ts';
import { runProjectCommand } from './project-command.ts';
import { refreshSetup, UNTIL_TRUSTED } from './set-up.ts';

const TASK = 'run';
const DAEMON_POLL_MS = 2000;
const START_MS = 3000;
/** By which a file's time may lag behind ours. */
const CLOCK_TICK_MS = 5;
const LAST_OUTPUT_MS = 300;

/** Starts `run_command`, unless it is running. */
export function startApp(scope: Scope): void {
  const command = scope.settings.run_command;
  if (!command) throw new UserError('The project has no run_command. Set one in :Agentty settings.');
  requireAllowed(scope, 'run');
  if (scope.session.foreign_code) throw new UserError(`The app was not started. ${UNTIL_TRUSTED}`);
  if (!existsSync(scope.place.path))
    throw new UserError(`The worktree ${scope.place.path} is missing. The next reply rebuilds it.`);
  if (scope.app.background.has(`${scope.id} ${TASK}`)) return;
  ensurePort(scope);
  void scope.inBackground(TASK, (aside) => serve(aside, command), { holdsHost: true });
}

export function stopApp(scope: Scope): Promise<void> {
  return scope.app.background.stop(`${scope.id} ${TASK}`);
}

export function appOutput(scope: Scope): { command?: string; text: string } {
  const { run } = scope.app.live.read(scope.id);
  return { command: run?.command ?? scope.settings.run_command, text: run?.output.text ?? '' };
}

async function serve(scope: Scope, command: string): Promise<void> {
  const { app, id, place, signal } = scope;
  const run: LiveRun = { state: 'running', command, output: new CommandOutput() };
  app.live.of(id).run = run;
  app.events.session(id);
  // What has just been accepted, or removed to free the disk, is installed first. An operation does that itself.
  if (app.store.operations.unfinished(id).length === 0) await refreshSetup(scope).catch(() => {});
  if (signal.aborted) return void ((run.state = 'stopped'), app.events.session(id));
  const at = Date.now() - CLOCK_TICK_MS;
  const child = startChild('/bin/sh', ['-c', command], { cwd: place.path, env: scope.envIn(place.path) });
  const isAlone = app.store.operations.unfinished(id).length === 0;
  run.start = { at, until: isAlone ? at + START_MS : at, family: child.family };
  // Its input stays open: some development servers quit when that ends.
  for (const stream of [child.process.stdout, child.process.stderr]) {
    stream.setEncoding('utf8').on('data', (chunk: string) => {
      run.output.add(chunk);
      app.events.session(id, 'minor');
    });
  }
  const closed = new Promise((resolve) => child.process.once('close', resolve));
  await Promise.race([untilOver(child, signal), once(signal, 'abort')]);
  run.start.until = Math.min(run.start.until, Date.now());
  // While the files that it has open can still be told.
  await surveyWork(scope.unstoppable()).catch(() => {});
  await child.end();
  await Promise.race([closed, sleep(LAST_OUTPUT_MS)]);
  const { code, signal: killedBy, error } = await child.exited;
  run.state = signal.aborted ? 'stopped' : code === 0 ? 'exited' : 'failed';
  app.events.session(id);
  if (run.state !== 'failed') return;
  const how = error?.message ?? (code === null ? `was ended by ${killedBy}` : `failed with exit code ${code}`);
  scope.say('error', `The run command ${how}.\n${run.output.tail}`);
  scope.notify('error', `the run command ${how}`);
}

/** A command that puts its server in the background is running for as long as that is. */
async function untilOver(child: Child, signal: AbortSignal): Promise<void> {
  const { code } = await child.exited;
  while (code === 0 && !signal.aborted && (await child.hasDescendants())) await sleep(DAEMON_POLL_MS);
}

export function needsTeardown({ session, settings }: Scope): boolean {
  return settings.teardown_command !== undefined && !session.torn_down && !session.foreign_code;
}

/** Runs `teardown_command`. A failure is shown, and holds nothing up. */
export async function tearDown(scope: Scope): Promise<void> {
  const { deleted_at } = scope.update({ torn_down: true });
  const failure = await runProjectCommand(scope, 'Tearing down', scope.settings.teardown_command ?? '');
  if (!failure) return;
  scope.say('error', `The teardown command ${failure.summary}.\n${failure.tail}`);
  // A deleted session has no transcript to show.
  scope.notify('warn', `the teardown command ${failure.summary}${deleted_at ? `\n${failure.tail}` : ''}`);
}
