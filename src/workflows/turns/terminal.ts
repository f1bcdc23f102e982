// The session's conversation in the CLI's own interface. It is an operation, so that nothing else runs meanwhile.
import { once } from 'node:events';
import type { Environment } from '../../domain/caller.ts';
import { throwIfStopped, UserError } from '../../domain/errors.ts';
import { capture } from '../../git/snapshots.ts';
import { commitByStyle } from '../commits/commit.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { backendName, modelForTurn } from '../projects/models.ts';
import { inWorktree } from '../prompting/placement.ts';
import { pushInBackground } from '../publishing/push.ts';
import { measureChanges } from '../worktree/measure.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

export interface TerminalLaunch {
  command: string[];
  cwd: string;
  env: Environment;
}

interface Visit {
  resolve(launch: TerminalLaunch): void;
  reject(error: unknown): void;
  ended: AbortController;
}

/** By session. */
const visits = new Map<string, Visit>();

/** Resolves to what the client must run. The session is held until `endTerminal`, or until `clientGone` aborts. */
export function openTerminal(scope: Scope, clientGone: AbortSignal): Promise<TerminalLaunch> {
  requireAllowed(scope, 'terminal');
  return new Promise((resolve, reject) => {
    const ended = new AbortController();
    clientGone.addEventListener('abort', () => ended.abort(), { signal: ended.signal });
    visits.set(scope.id, { resolve, reject, ended });
    scope.app.queue.add(scope, 'terminal', {});
  });
}

export function endTerminal(scope: Scope): void {
  visits.get(scope.id)?.ended.abort();
}

export async function runTerminal(scope: Scope): Promise<void> {
  const visit = visits.get(scope.id);
  if (!visit) return;
  const before = scope.session.changes?.head;
  try {
    await handOver(scope, visit);
  } catch (error) {
    return visit.reject(error);
  } finally {
    visit.ended.abort();
    visits.delete(scope.id);
  }
  try {
    scope.say('notice', 'The conversation went on in a terminal. What was said there is not shown here.');
    throwIfStopped(scope.signal);
    await commitByStyle(scope);
  } finally {
    scope.filesChanged();
    await measureChanges(scope.unstoppable(), await capture(scope.unstoppable().worktree));
  }
  if (scope.session.changes?.head === before) return;
  scope.update({ review: undefined });
  pushInBackground(scope);
}

async function handOver(scope: Scope, { resolve, ended }: Visit): Promise<void> {
  const { app, id, session, caller } = scope;
  const model = modelForTurn(scope);
  if (session.conversation?.backend !== backendName(model))
    throw new UserError(`${backendName(model)} does not have this conversation yet. Reply once, then try again.`);
  await prepareWorkspace(scope);
  await app.agents.release(id);
  const placement = inWorktree(scope, model);
  const { command, env, end } = await app.agents.terminal(placement, session.conversation.id);
  const changed = Object.entries(placement.env ?? {}).filter(([name, value]) => caller.env[name] !== value);
  const live = app.live.of(id);
  live.terminal = true;
  scope.progress('Open in a terminal');
  app.events.session(id);
  resolve({ command, cwd: placement.cwd, env: { ...Object.fromEntries(changed), ...env } });
  const over = AbortSignal.any([ended.signal, scope.signal]);
  if (!over.aborted) await once(over, 'abort');
  live.terminal = undefined;
  end();
  app.agents.tidy(placement.cwd);
}
