import type { Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import type { ForgeKind, ForgeRepository } from '../domain/publication.ts';
import type { RequestLink as StoredLink } from '../domain/publication.ts';
import type { ReviewRequest } from '../domain/publication.ts';

export type { ForgeKind, ForgeRepository };

export interface RequestLink extends StoredLink {
  /** Digests of the text that we last wrote, so that a refresh leaves alone what a person has edited since. */
  written?: { title?: string; body?: string };
}

export interface RequestState extends ReviewRequest {
  /** The commit that the forge has as the request's head. */
  head: string;
}

export interface RequestDraft {
  /** Where the branch was pushed. */
  source: ForgeRepository;
  branch: string;
  base: string;
  title: string;
  body: string;
}

export interface ReviewThread {
  id: string;
  path: string;
  line: number;
  outdated: boolean;
  comments: { author: string; text: string }[];
}

export interface ForgeCall {
  env: Environment;
  signal?: AbortSignal;
}

/** The forge works, but this repository or request is gone or out of the account's reach. */
export class NoAccess extends UserError {}

/** Each method rejects with a `UserError` that names the remedy. */
export interface Forge {
  /**
   * Refreshes `known` or our own open request for the branch, or else creates one. A `known` request that has
   * ended is only reported. Store the link each time: it changes.
   */
  openRequest(
    draft: RequestDraft,
    known: RequestLink | undefined,
    call: ForgeCall,
  ): Promise<{ link: RequestLink; state: RequestState }>;
  requestState(link: RequestLink, call: ForgeCall): Promise<RequestState>;
  unresolvedThreads(link: RequestLink, call: ForgeCall): Promise<ReviewThread[]>;
}

export type RemoteIdentity =
  { is: 'forge'; repository: ForgeRepository } | { is: 'unknown-host'; host: string } | { is: 'local' };
