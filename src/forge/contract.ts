import type { Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import type { ForgeKind, ForgeRepository, RequestLink, ReviewRequest } from '../domain/session/publication.ts';
import type { Settings } from '../domain/settings.ts';

export type { ForgeKind, ForgeRepository, RequestLink };

export interface RequestState extends ReviewRequest {
  /** The commit that the forge has as the request's head, and that `ci` ran on. */
  head: string;
}

export type RequestText = Record<'title' | 'body', string>;

export interface RequestDraft extends RequestText {
  /** Where the branch was pushed. */
  source: ForgeRepository;
  target: ForgeRepository;
  branch: string;
  base: string;
  draft?: boolean;
}

/** A request among several that were asked about at once. */
export interface Sighting {
  state: RequestState;
  branch: string;
  /** The path of the repository that holds the branch, unless that is gone. */
  source?: string;
}

export interface Wanted {
  numbers: number[];
  /** Anybody's requests from branches of these names, the newest first. */
  branches: string[];
}

export interface MergeOrder {
  /** The forge refuses if the request's head is another commit. */
  commit: string;
  /** Used if the repository allows it. */
  style: Settings['merge_style'];
  /** Wait for the checks and reviews that the forge requires. */
  auto: boolean;
}

export interface FailedJob {
  name: string;
  url?: string;
  /** What the forge says of it, for when there is no log. */
  summary?: string;
  readLog?(): Promise<string>;
}

export interface ReviewThread {
  id: string;
  path: string;
  line: number;
  outdated: boolean;
  comments: { author: string; text: string }[];
}

export interface ListedItem {
  kind: 'issue' | 'request';
  number: number;
  title: string;
  url: string;
  author: string;
}

export interface ForgeIssue extends ListedItem {
  kind: 'issue';
  repository: ForgeRepository;
  body: string;
  state: 'open' | 'closed';
}

export interface ForgeRequest extends ListedItem {
  kind: 'request';
  body: string;
  state: ReviewRequest['state'];
  /** The repository that holds the request. */
  repository: ForgeRepository;
  /** The one that holds its branch, unless that is gone. */
  source?: ForgeRepository;
  fromFork: boolean;
  branch: string;
  base: string;
  head: string;
  mayPush: boolean;
  /** Where `repository` keeps the head. */
  ref: string;
}

export interface ForgeCall {
  env: Environment;
  signal?: AbortSignal;
}

/** The forge works, but this repository or request is gone or out of the account's reach. */
export class NoAccess extends UserError {}

export class RateLimited extends UserError {
  /** When the forge said to come back. */
  until?: number;
}

/** Each method rejects with a `UserError` that names the remedy. */
export interface Forge {
  /** The repository under its present name, and the one that it was forked from. */
  lineage(repository: ForgeRepository, call: ForgeCall): Promise<{ self: ForgeRepository; parent?: ForgeRepository }>;
  /** The description that the forge itself offers for a new request. */
  template(repository: ForgeRepository, call: ForgeCall): Promise<string | undefined>;
  /** Our open request for the draft's branch, made now if there is none. */
  findOrCreate(draft: RequestDraft, call: ForgeCall): Promise<{ number: number; created: boolean }>;
  read(link: RequestLink, call: ForgeCall): Promise<{ state: RequestState; text: RequestText }>;
  edit(link: RequestLink, changes: Partial<RequestText & { base: string }>, call: ForgeCall): Promise<void>;
  setDraft(link: RequestLink, draft: boolean, call: ForgeCall): Promise<void>;
  /** In one call. A request that is gone is left out. */
  survey(repository: ForgeRepository, wanted: Wanted, call: ForgeCall): Promise<Sighting[]>;
  /** Goes through the repository's merge queue, if it has one. */
  merge(link: RequestLink, order: MergeOrder, call: ForgeCall): Promise<void>;
  /** Turns auto-merge off, and leaves the queue. */
  callOffMerge(link: RequestLink, call: ForgeCall): Promise<void>;
  /** None unless `commit` is the request's head. */
  failedJobs(link: RequestLink, commit: string, call: ForgeCall): Promise<FailedJob[]>;
  unresolvedThreads(link: RequestLink, call: ForgeCall): Promise<ReviewThread[]>;
  /** `kind` matters where issues and requests are numbered apart. */
  readItem(
    link: RequestLink,
    kind: ListedItem['kind'] | undefined,
    call: ForgeCall,
  ): Promise<ForgeIssue | ForgeRequest>;
  /** The newest open issues and requests. */
  listItems(repository: ForgeRepository, call: ForgeCall): Promise<ListedItem[]>;
}

export type RemoteIdentity =
  { is: 'forge'; repository: ForgeRepository } | { is: 'unknown-host'; host: string } | { is: 'local' };
