import { createHash } from 'node:crypto';
import type { AgentApproval } from '../../agents/contract.ts';
import { UserError } from '../../domain/errors.ts';
import type { Decision } from '../../domain/session.ts';
import { oneLine } from '../../domain/text.ts';
import type { Scope } from '../engine/scope.ts';

let lastId = 0;

/** Waits for the user, however long no editor is attached. Denies once `signal` aborts. */
export function askApproval(
  scope: Scope,
  { grant, ...request }: AgentApproval,
  signal: AbortSignal,
): Promise<Decision> {
  // A command may be long, or hold a secret.
  const digest = grant && createHash('sha256').update(grant).digest('base64url');
  if (signal.aborted) return Promise.resolve({ allow: false });
  if (digest && scope.session.grants?.includes(digest)) return Promise.resolve({ allow: true });
  const live = scope.app.live.of(scope.id);
  const id = ++lastId;
  return new Promise((resolve) => {
    const deny = (): void => decide({ allow: false });
    const decide = (decision: Decision): void => {
      signal.removeEventListener('abort', deny);
      live.approvals = live.approvals.filter((approval) => approval.id !== id);
      scope.app.events.session(scope.id);
      resolve(decision);
    };
    signal.addEventListener('abort', deny);
    live.approvals.push({ ...request, id, asked_at: Date.now(), grant: digest, decide });
    scope.app.events.session(scope.id);
    scope.notify('warn', `asks to go ahead: ${oneLine(request.title, 80)}`, 'approval');
  });
}

export function decideApproval(
  scope: Scope,
  id: number,
  { allow, always, reason }: Decision & { always?: boolean },
): void {
  const approval = scope.app.live.read(scope.id).approvals.find((each) => each.id === id);
  if (!approval) throw new UserError('That request is no longer waiting.');
  const title = oneLine(approval.title, 200);
  const why = reason?.trim() || undefined;
  if (always && !allow)
    throw new UserError('`always` goes only with allowing. To refuse for good, add a deny rule to the agent.');
  if (why && allow) throw new UserError('`reason` goes only with a refusal. To tell the agent something, steer it.');
  if (always && approval.grant) {
    scope.update({ grants: [...(scope.session.grants ?? []), approval.grant] });
    scope.say('notice', `Allowed ${approval.always} for the rest of the session: ${title}`);
  } else if (allow) scope.say('notice', `Allowed${always ? ', this time only' : ''}: ${title}`);
  else scope.say('notice', `Denied: ${title}${why ? `\n${why}` : ''}`);
  approval.decide({ allow, reason: why });
}
