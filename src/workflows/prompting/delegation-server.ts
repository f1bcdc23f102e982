// The MCP server through which an agent delegates, and the key by which the host knows whose it is.
import { createHmac, randomBytes } from 'node:crypto';
import type { HostServer } from '../../agents/contract.ts';
import { UserError } from '../../domain/errors.ts';
import { Scope } from '../engine/scope.ts';

/** A session's key stays the same from turn to turn, so that its agent's process can be kept. */
const SECRET = randomBytes(32);
const holders = new Map<string, Scope>();

const keyOf = (id: string): string => createHmac('sha256', SECRET).update(id).digest('hex');

/** A session that was itself delegated gets none. */
export function delegationServer({ app, id, session, settings }: Scope): HostServer | undefined {
  if (settings.delegation === 0 || session.delegated_by) return undefined;
  const env = { AGENTTY_ROOT: app.root, AGENTTY_DELEGATION: keyOf(id) };
  return { command: process.execPath, args: [app.delegationServer], env };
}

/** The session's key works until the result is called. */
export function grantDelegation(scope: Scope): () => void {
  holders.set(keyOf(scope.id), scope);
  return () => holders.delete(keyOf(scope.id));
}

/** The session whose running turn has this key, with the environment of whoever asked for that turn. */
export function holderOf(key: string): Scope {
  const turn = holders.get(key);
  if (!turn || turn.signal.aborted) throw new UserError('Sessions can be delegated to only during a turn.');
  return new Scope(turn.app, turn.id, turn.caller);
}
