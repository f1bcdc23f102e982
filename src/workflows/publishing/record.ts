import { UserError } from '../../domain/errors.ts';
import type { PublicationRecord, RequestLink } from '../../domain/session/publication.ts';
import type { ForgeCall, RequestState } from '../../forge/contract.ts';
import type { Scope } from '../engine/scope.ts';

export const forgeCall = ({ caller, signal }: Scope): ForgeCall => ({ env: caller.env, signal });

export function publicationOf({ session }: Scope): PublicationRecord {
  if (!session.published) throw new UserError('The session is not published. Run :Agentty publish first.');
  return session.published;
}

export function linkOf({ session }: Scope): RequestLink {
  const link = session.published?.link;
  if (!link) throw new UserError('The session has no request yet. Run :Agentty publish first.');
  return link;
}

/** Stores and announces nothing if nothing changes. */
export function updatePublication(scope: Scope, patch: Partial<PublicationRecord>): void {
  const { published } = scope.session;
  const next = published && { ...published, ...patch };
  if (JSON.stringify(next) !== JSON.stringify(published)) scope.update({ published: next });
}

/** A CI result counts only for the commit that it ran on. */
export function noteRequest(scope: Scope, { head, ci, ...request }: RequestState): void {
  const isOurs = head === scope.session.published?.pushed;
  updatePublication(scope, { request: { ...request, ci: isOurs ? ci : undefined } });
}

/** Pushes and orders to the forge take turns, so that none undoes a later one. */
export function inTurn<Result>(scope: Scope, body: () => Promise<Result>): Promise<Result> {
  return scope.app.locks.hold(`push ${scope.id}`, body, { signal: scope.signal });
}
