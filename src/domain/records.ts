// What is stored. Fields may be added; a change to one needs a migration.
import type { Conversation } from './session/conversation.ts';
import type { Distance } from './distance.ts';
import type { LandingCheckpoint, LandingRecord, MergeRequest } from './session/landing.ts';
import type { OriginRecord } from './session/origin.ts';
import type { PublicationRecord, PublishRequest, RequestEnding } from './session/publication.ts';
import type { Check, ContextFill, Todo, Permissions, Question, Reasoning, Review, Summary } from './session.ts';
import type { Status } from './status.ts';
import type { UnattendedRecord } from './session/unattended.ts';

export interface ProjectRecord {
  id: number;
  /** The main checkout, or the bare repository. */
  path: string;
  /** The git folder that all its worktrees share. */
  git_dir: string;
  last_used: number;
}

/** How a session's branch stands to its base. */
export interface Lineage {
  /** The base's commit that the work was started on, or last rebased onto. */
  base_commit?: string;
  /** The evolving commit. It is amended only while it is HEAD. */
  own_commit?: string;
  /** The evolving commit's message, which the squash commit takes. */
  message?: string;
}

/** A worktree at one moment. */
export interface Checkpoint extends Lineage, LandingCheckpoint {
  head: string;
  /** `head` itself, or a child of it that holds the uncommitted and untracked files. */
  commit: string;
  summary?: Summary;
  conversation?: Conversation;
}

export interface Changes extends Distance {
  added: number;
  removed: number;
  /** What the figures were measured from. */
  head: string;
  tree: string;
  /** The tree of all that the worktree held, of which `tree` is the admitted part. */
  on_disk?: string;
  fork: string;
  base_tip: string;
}

export type { Conversation };

/** A change that the user took out of the worktree. */
export interface Revert {
  path: string;
  what: string;
  /** What the agent is told. */
  note: string;
  /** Trees that hold only this file, with the change and without it. */
  before: string;
  after: string;
}

/** Uncommitted changes of the checkout's, on their way into a new worktree. */
export interface Carried {
  commit: string;
  names: string;
}

export interface SessionRecord extends Lineage, LandingRecord, OriginRecord, UnattendedRecord {
  id: string;
  project_id: number;
  status: Status;
  race?: string;
  created_at: number;
  updated_at: number;
  deleted_at?: number;

  title: string;
  model: string;
  reasoning?: Reasoning;
  permissions?: Permissions;
  branch: string;
  base: string;
  draft: boolean;
  /** `created` until the worktree has been set up. */
  workspace: 'none' | 'created' | 'ready' | 'removed';
  /** It is hidden, and waits for a first prompt that is being typed. These were the base's tip and `branch_prefix`. */
  standby?: { tip: string; prefix: string };
  /** The user's checkout that it was started from, which may be a linked one. */
  checkout?: string;
  /** The subfolder of that checkout, relative to its top. */
  folder?: string;
  port?: number;
  /** `teardown_command` has been run. */
  torn_down?: boolean;
  /** A squash message that the user wrote. It holds until their next prompt. */
  merge_message?: string;
  questions: Question[];
  /** Questions left unanswered, and where the conversation stood then. */
  skipped?: { questions: Question[]; turns: number; transcript_epoch: number };
  carried?: Carried;
  summary?: Summary;
  conversation?: Conversation;
  context?: ContextFill;
  todos?: Todo[];
  plan?: { entry: number };
  /** What approving a plan returns to. */
  mode_before_plan?: Permissions;
  /** Digests of what the user has allowed for the rest of the session. */
  grants?: string[];
  /** Unsent prompts that no composer has taken back yet. */
  returned?: { entry: number; images: string[] }[];
  review?: Review;
  check?: { state: Check['state']; tree: string; command: string };
  published?: PublicationRecord;
  changes?: Changes;
  /** What the user last looked at. */
  seen?: { commit: string; fork: string };
  viewed?: { path: string; version: string }[];
  /** Those that can be undone, the latest last. */
  reverts?: Revert[];
  /** What the user has done that the agent hears of with the next prompt. */
  notes?: string[];
  /** The work of a closed session. */
  outcome?: { from: string; to: string };
  /** Its refs and kept files have passed their retention and are gone. */
  purged?: boolean;
  transcript_epoch: number;
}

export interface Prompt {
  prompt: string;
  images: string[];
}

export interface Payloads {
  /** With `steer`, the running turn takes it if it can, and otherwise it runs next. */
  turn: Prompt & { steer?: boolean };
  terminal: object;
  /** Makes the worktree of a session that begins with work. */
  prepare: object;
  standby: object;
  review: object;
  check: object;
  rebase: object;
  admit: { paths: string[] };
  merge: MergeRequest;
  rewind: { turn: number };
  publish: PublishRequest;
  follow: RequestEnding;
  cancel: object;
  delete: object;
  restore: { snapshot: number };
}
export type OperationKind = keyof Payloads;

export interface Progress {
  /** HEAD before a rebase that has not finished, as the first release stored it. */
  rebasing_from?: string;
  /** A squash commit that may already be on the base. */
  landing?: { from: string; to: string };
}

export interface Operation<Kind extends OperationKind = OperationKind> {
  id: number;
  session_id: string;
  kind: Kind;
  /** A draft's prompts are `staged` until it starts. */
  status: 'staged' | 'queued' | 'running' | 'done' | 'failed' | 'canceled';
  payload: Payloads[Kind];
  progress: Progress;
  cancel_requested: boolean;
}

export interface Turn {
  id: number;
  number: number;
  /** The prompt's first line. */
  prompt: string;
  first_entry: number;
  start_commit?: string;
  checkpoint?: Checkpoint;
}

export interface Snapshot {
  id: number;
  session_id: string;
  reason: string;
  ref: string;
  checkpoint: Checkpoint;
  last_entry: number;
  created_at: number;
}

export interface LineComment {
  comment: number;
  path: string;
  line: number;
  end_line: number;
  text: string;
  code: string;
  /** The lines exist only on the old side of the diff. */
  removed: boolean;
}
