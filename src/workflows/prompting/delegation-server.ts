// The MCP server through which an agent delegates, and the key by which the host knows whose it is.
import { createHmac, randomBytes } from 'node:crypto';
import type { HostServer } from '../../agents/contract.ts';
import { UserError } from '../../domain/errors.ts';
import { Scope } from '../engine/scope.ts';

/** A session's key stays the same from turn to turn, so that its agent's process can be kept. */
const SECRET = randomBytes(32);
const holders = new Map<string, Scope>();

/** Its key works until `revoke`. A session that was itself delegated gets none. */
export function grantDelegation(scope: Scope): { server: HostServer; revoke(): void } | undefined {
  const { app, id, session, settings } = scope;
  if (settings.delegation === 0 || session.delegated_by) return undefined;
  const key = createHmac('sha256', SECRET).update(id).digest('hex');
  holders.set(key, scope);
  return {
    server: {
      command: process.execPath,
      args: [app.delegationServer],
      env: { AGENTTY_ROOT: app.root, AGENTTY_DELEGATION: key },
    },
    revoke: () => holders.delete(key),
  };
}

/** The session whose running turn has this key, with the environment of whoever asked for that turn. */
export function holderOf(key: string): Scope {
  const turn = holders.get(key);
  if (!turn || turn.signal.aborted) throw new UserError('Sessions can be delegated to only during a turn.');
  return new Scope(turn.app, turn.id, turn.caller);
}
