// What a context is known to hold, and so what must go before the next prompt.
import type { Conversation } from '../../domain/session/conversation.ts';
import type { Delivery, Said } from '../../protocol/preamble.ts';
import type { Backend } from '../backend.ts';

/** Values of `Conversation.bootstrap` for a context that has the history, and may not be following the instructions. */
export const UNHEEDED = 'unheeded';
export const FORGOTTEN = 'forgotten';

export function instructionsToSend(
  { systemChannel }: Backend,
  conversation: Conversation | undefined,
  marker: string,
): Delivery['instructions'] {
  if (conversation?.bootstrap === UNHEEDED) return 'full';
  const fixedOnOthers = systemChannel === 'context' && conversation && conversation.system !== marker;
  if (systemChannel && !fixedOnOthers) return 'none';
  return conversation?.bootstrap === marker ? 'reminder' : 'full';
}

/** Only a successful turn proves that a replay has arrived. */
export function missingHistory(conversation: Conversation | undefined, history: () => Said[]): Said[] {
  if (!conversation?.bootstrap) return history();
  if (!conversation.unfinished) return [];
  const said = history();
  return said.slice(said.findLastIndex(({ kind }) => kind === 'answer') + 1);
}
