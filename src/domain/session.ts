import type { Distance } from './distance.ts';
import type { LandingView } from './session/landing.ts';
import type { OriginView } from './session/origin.ts';
import type { Publication } from './session/publication.ts';
import type { Status } from './status.ts';
import type { UnattendedView } from './session/unattended.ts';

export const REASONING_LEVELS = ['low', 'medium', 'high', 'xhigh', 'max'] as const;
export type Reasoning = (typeof REASONING_LEVELS)[number];

export const PERMISSION_MODES = ['auto', 'ask', 'plan', 'read-only'] as const;
export type Permissions = (typeof PERMISSION_MODES)[number];

export type Size = 'XS' | 'S' | 'M' | 'L' | 'XL' | 'XXL';

export interface Question {
  text: string;
  options: string[];
}

export interface Summary {
  turn: string;
  session: string;
}

export interface Tokens {
  input: number;
  output: number;
}

export interface Usage extends Tokens {
  /** US dollars, where the CLI reports it. */
  cost?: number;
}

/** Something an agent wants to do and may not without the user's word. */
export interface ApprovalRequest {
  title: string;
  detail: string;
  format: 'command' | 'diff' | 'text';
  /** What allowing it for the rest of the session would cover. Absent where that is not on offer. */
  always?: string;
}

export interface Decision {
  allow: boolean;
  /** Why not, for the model. */
  reason?: string;
}

/** Tokens in the model's context now, and how many fit. */
export interface ContextFill {
  used: number;
  size: number;
}

export interface Todo {
  /** The CLI's own name for it. Clients do not get it. */
  id?: string;
  text: string;
  state: 'pending' | 'in_progress' | 'completed';
}

export interface Finding {
  path: string;
  line: number;
  column?: number;
  text: string;
}

export interface Review {
  state: 'ready' | 'failed';
  text: string;
  findings: Finding[];
}

export interface Check {
  state: 'running' | 'passed' | 'failed' | 'stopped';
  /** The files have changed since the check ran. */
  stale?: boolean;
  /** Grows while output arrives. */
  output_length: number;
}

/** The session's `run_command`, since this host started. */
export interface Run {
  state: 'running' | 'exited' | 'failed' | 'stopped';
  /** Grows while output arrives. */
  output_length: number;
}

export interface Conflict {
  /** A session id, or the base branch. */
  with: string;
  paths: string[];
}

export type Action =
  | 'reply'
  | 'steer'
  | 'plan'
  | 'terminal'
  | 'answer'
  | 'start'
  | 'stop'
  | 'configure'
  | 'diff'
  | 'review'
  | 'comment'
  | 'check'
  | 'run'
  | 'revert'
  | 'admit'
  | 'fork'
  | 'stack'
  | 'rewind'
  | 'worktree'
  | 'rebase'
  | 'merge'
  | 'publish'
  | 'keep'
  | 'cancel'
  | 'delete'
  | 'recover';

export type Group = 'attention' | 'working' | 'merging' | 'drafts' | 'archive';

/** A session as clients see it. */
export interface Session extends Distance, LandingView, OriginView, UnattendedView {
  id: string;
  /** The project's path: its main checkout, or the bare repository. */
  project: string;
  title: string;
  status: Status;
  group: Group;
  actions: Action[];
  model: string;
  reasoning: Reasoning;
  permissions: Permissions;
  branch: string;
  base: string;
  merge_style: 'squash' | 'rebase' | 'merge';
  /** Where the worktree is, was or will be. */
  worktree: string;
  has_worktree: boolean;
  /** Its prompts are staged until it is started. */
  draft: boolean;
  questions: Question[];
  /** Those that the user left unanswered, while they can be asked again. */
  skipped_questions?: Question[];
  /** The newest commit that it landed, once it is done. */
  commit?: string;
  summary?: Summary;
  tokens: Tokens;
  utility_tokens: Tokens;
  cost?: number;
  pending: number;
  /** Prompts that wait: sent during a turn, or staged in a draft. Long ones are cut. */
  queued: { operation: number; prompt: string; steering?: boolean }[];
  /** Prompts that could not be sent, and wait to go back to a composer. */
  returned: number;
  context?: ContextFill;
  todos: Todo[];
  /** The entry of a plan that waits for the user. */
  plan?: { entry: number };
  /** The conversation is open in the CLI's own interface. */
  terminal?: boolean;
  /** The loader's text while an operation runs. */
  activity?: string;
  /** Since when it has needed the user. */
  needs_user_since?: number;
  /** Held back by the limit on turns running at once. */
  waiting: boolean;
  approval?: ApprovalRequest & { id: number };
  size: Size;
  added: number;
  removed: number;
  upstream?: Distance;
  conflicts: Conflict[];
  review?: Review;
  check?: Check;
  /** The first of its ten ports. */
  port?: number;
  run?: Run;
  published?: Publication;
  race?: string;
  comments: number;
  turns: number;
  /** The id of the newest transcript entry, or 0. */
  last_entry: number;
  /** Rises when entries that were already sent change, as after a rewind. */
  transcript_epoch: number;
  /** Finished work; add the time since `working_since` for a live timer. */
  worked_ms: number;
  working_since?: number;
  created_at: number;
  updated_at: number;
}

/** A project as clients see it. */
export interface Project {
  path: string;
  name: string;
  /** Absent on a detached HEAD. */
  branch?: string;
  upstream?: Distance;
  archived: number;
  /** What a running sync is doing. */
  activity?: string;
}
