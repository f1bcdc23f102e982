import { UserError } from '../../domain/errors.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { taskPrompt } from './task-prompts.ts';
import { reply } from './user-prompts.ts';

/** Leaves plan mode, and starts the work on the plan as the user has `edited` it. */
export function approvePlan(scope: Scope, edited: string | undefined): void {
  requireAllowed(scope, 'plan');
  const { app, id, session, settings } = scope;
  const plan = edited ?? app.store.transcripts.get(id, session.plan?.entry ?? 0)?.text;
  if (!plan?.trim()) throw new UserError('The plan is empty. To send it back, reply instead.');
  const modes = [session.permissions, session.mode_before_plan, settings.permissions];
  const permissions = modes.find((mode) => mode === 'ask' || mode === 'auto') ?? 'auto';
  const prompt = taskPrompt('plan', { plan }, scope.caller);
  reply(scope, { prompt, images: [] }, () => scope.update({ permissions, plan: undefined }));
}
