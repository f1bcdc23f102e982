// A session's branch on a remote, and its request on a forge.
import type { Distance } from '../distance.ts';

export interface ReviewRequest {
  number: number;
  url: string;
  state: 'open' | 'merged' | 'closed';
  /** Of the commit that was last pushed from here. */
  ci?: 'pending' | 'passed' | 'failed';
  draft?: boolean;
  /** The forge will merge it: once its rules are met, or from its merge queue. */
  merging?: 'auto' | 'queued';
}

export interface Publication {
  /** A remote's name, or the URL of somebody else's fork. */
  remote: string;
  branch: string;
  push?: { state: 'started' | 'completed' | 'failed'; message: string };
  request?: ReviewRequest;
  /** The request is one that the session was started from. Its text and its base are left alone. */
  adopted?: boolean;
  /** Its branch is gone, or the user may not push to it. */
  read_only?: boolean;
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
  /** Digests of the text that we last wrote, so that a refresh leaves alone what a person has edited since. */
  written?: { title?: string; body?: string };
}

/** Commits that somebody else put on the remote branch: those after `since`, up to `tip`. */
export interface Contribution {
  since: string;
  tip: string;
}

export interface PublicationRecord extends Publication {
  /** The commit that we last pushed, or that an adopted request had. */
  pushed: string;
  /** The session's commit that `pushed` was built from, where they differ. They have the same files. */
  pushed_from?: string;
  pushed_at?: number;
  /** What every push must keep, the oldest first. */
  contributions?: Contribution[];
  /** Where the branch was pushed, and where its request goes. */
  route?: { source: ForgeRepository; target: ForgeRepository };
  /** The branch, as it is known here, that the request was last aimed at. */
  aim?: string;
  /** The commit that the forge has been told to merge. */
  merge_of?: string;
  /** The CI repairs in a row, the commit that the last was for, and the number of its turn. */
  ci_repairs?: { count: number; commit: string; turn: number };
  /** A push whose outcome may have been lost. */
  attempted?: string;
  /** Somebody else's commit on the remote branch, of which the user has been told. */
  foreign?: string;
  link?: RequestLink;
  upstream?: Distance;
}

export interface PublishRequest {
  branch?: string;
  draft?: boolean;
  auto_merge?: boolean;
}

/** A published request was merged or closed on its forge. */
export interface RequestEnding {
  state: 'merged' | 'closed';
  head: string;
}

export function viewPublication({ remote, branch, push, request, adopted, read_only }: PublicationRecord): Publication {
  return { remote, branch, push, request, adopted, read_only };
}

export function isSameRepository(one: ForgeRepository, other: ForgeRepository): boolean {
  return one.host === other.host && one.path.toLowerCase() === other.path.toLowerCase();
}
