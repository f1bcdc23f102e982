// A session's branch on a remote, and its request on a forge.
import type { Distance } from './distance.ts';

export interface ReviewRequest {
  number: number;
  url: string;
  state: 'open' | 'merged' | 'closed';
  ci?: 'pending' | 'passed' | 'failed';
}

export interface Publication {
  remote: string;
  branch: string;
  push?: { state: 'started' | 'completed' | 'failed'; message: string };
  request?: ReviewRequest;
}

export type ForgeKind = 'github' | 'gitlab';

export interface ForgeRepository {
  kind: ForgeKind;
  /** As the CLI knows it: an SSH alias is resolved, and only a web port is kept. */
  host: string;
  /** `owner/name`, with any nested groups. */
  path: string;
}

/** A request, and the repository that holds it: the parent, when the remote is a fork. */
export interface RequestLink {
  repository: ForgeRepository;
  number: number;
}

export interface PublicationRecord extends Publication {
  /** The commit that we last pushed, which the next push's lease names. */
  pushed: string;
  /** A push whose outcome may have been lost. */
  attempted?: string;
  /** Somebody else's commit on the remote branch, of which the user has been told. */
  foreign?: string;
  link?: RequestLink;
  upstream?: Distance;
}

export interface PublishRequest {
  branch?: string;
}

/** A published request was merged or closed on its forge. */
export interface RequestEnding {
  state: 'merged' | 'closed';
  head: string;
}

export function viewPublication({ remote, branch, push, request }: PublicationRecord): Publication {
  return { remote, branch, push, request };
}
