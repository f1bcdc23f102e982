import { UserError } from '../../domain/errors.ts';
import type { ApprovalRequest } from '../../domain/session.ts';
import { oneLine } from '../../domain/text.ts';
import type { Scope } from '../engine/scope.ts';

let lastId = 0;

/** Waits for the user, however long no editor is attached. Denies once `signal` aborts. */
export function askApproval(scope: Scope, request: ApprovalRequest, signal: AbortSignal): Promise<boolean> {
  if (signal.aborted) return Promise.resolve(false);
  const live = scope.app.live.of(scope.id);
  const id = ++lastId;
  return new Promise((resolve) => {
    const deny = (): void => decide(false);
    const decide = (allow: boolean): void => {
      signal.removeEventListener('abort', deny);
      live.approvals = live.approvals.filter((approval) => approval.id !== id);
      scope.app.events.session(scope.id);
      resolve(allow);
    };
    signal.addEventListener('abort', deny);
    live.approvals.push({ ...request, id, decide });
    scope.app.events.session(scope.id);
    scope.notify('warn', `asks to go ahead: ${oneLine(request.title, 80)}`, 'approval');
  });
}

export function decideApproval(scope: Scope, id: number, allow: boolean): void {
  const approval = scope.app.live.read(scope.id).approvals.find((each) => each.id === id);
  if (!approval) throw new UserError('That request is no longer waiting.');
  scope.say('tool', `${allow ? 'Allowed' : 'Denied'}: ${oneLine(approval.title, 200)}`);
  approval.decide(allow);
}
