/** What lets a later turn, even in another host, go on in the backend's own context. */
export interface Conversation {
  backend: string;
  id: string;
  /** Names the instructions that this context has received. Set only by a successful turn. */
  bootstrap?: string;
  /** The last turn failed or was stopped, and the backend may have forgotten its prompt. */
  unfinished?: boolean;
  /** Names the instructions that it began with. */
  system?: string;
  /** Where the last turn ended, in the terms of a CLI that can fork there. */
  position?: string;
  /** It is the user's own, or another session's. The next turn makes a copy, up to `position` if that is set. */
  imported?: boolean;
}

/**
 * What a new session starts with to go on from where `conversation` stood, leaving it untouched.
 * Nothing if its CLI cannot fork there: the new session's first turn then replays the transcript.
 */
export function forkOf(conversation: Conversation | undefined): Conversation | undefined {
  return conversation?.position ? { ...conversation, imported: true } : undefined;
}
