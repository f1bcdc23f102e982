import type { Caller } from '../../domain/caller.ts';
import type { QueuePlace } from '../../domain/session/landing.ts';
import type { ApprovalRequest, Conflict, Decision, Project, Run } from '../../domain/session.ts';
import type { Entry, ToolOutput } from '../../domain/transcript.ts';
import type { Disk } from '../../git/snapshots.ts';
import type { CommandOutput } from '../../process/command-output.ts';

export type Standing = Pick<Project, 'branch' | 'upstream'>;

export interface PendingApproval extends ApprovalRequest {
  id: number;
  asked_at: number;
  grant?: string;
  decide(decision: Decision): void;
}

/** An entry that is ahead of its stored form. */
export interface ChangingEntry {
  entry(): Entry;
  /** Of a message or thought. While it stays the same, the text only grows. */
  revision?(): number;
  whole?(): ToolOutput;
}

export interface LiveRun {
  state: Run['state'];
  command: string;
  output: CommandOutput;
  /** Files that are made from `at` `until` are taken for its own. */
  start?: { at: number; until: number; family(): Promise<number[]> };
}

export interface LiveSession {
  activity?: string;
  waiting: boolean;
  workingSince?: number;
  approvals: PendingApproval[];
  changing: Map<number, ChangingEntry>;
  /** The answer that is being written. */
  draft?: { text: string; revision: number };
  /** Set while a turn takes steers. */
  offerSteers?(): void;
  /** The queued prompts that are on their way into it, by operation. */
  steering: Set<number>;
  terminal?: boolean;
  conflicts: Conflict[];
  /** The end of the running check's output, and the length of all of it. */
  checkOutput?: { text: string; length: number };
  run?: LiveRun;
  pushes: number;
  /** The worktree when a merge was asked for. */
  askedFor?: { disk: Disk; at: number };
  /** Set while a commit message is awaited. */
  onPrompt?(): void;
  /** For a commit that was made without waiting for it. */
  lateMessage?: { from: string; tree: string; message: Promise<string> };
  queue?: QueuePlace;
}

const idle = (): LiveSession => ({
  waiting: false,
  approvals: [],
  changing: new Map(),
  steering: new Set(),
  conflicts: [],
  pushes: 0,
});
const IDLE: Readonly<LiveSession> = idle();

/** State that means nothing to the next host, and so is not stored. */
export class Live {
  /** The latest client to bring an environment. Work that outlived the last host goes on in one such. */
  client: Caller | undefined;
  /** What each running sync is doing, by project id. */
  readonly syncs = new Map<number, string>();
  readonly standings = new Map<number, Standing>();
  readonly #sessions = new Map<string, LiveSession>();

  read(id: string): Readonly<LiveSession> {
    return this.#sessions.get(id) ?? IDLE;
  }

  of(id: string): LiveSession {
    const state = this.#sessions.get(id) ?? idle();
    this.#sessions.set(id, state);
    return state;
  }

  forget(id: string): void {
    this.#sessions.delete(id);
  }
}
