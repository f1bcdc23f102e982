export type EntryKind =
  'prompt' | 'message' | 'thought' | 'tool' | 'answer' | 'plan' | 'compaction' | 'notice' | 'error';

export type ToolKind = 'read' | 'search' | 'edit' | 'execute' | 'fetch' | 'agent' | 'mcp' | 'other';
export type ToolState = 'running' | 'done' | 'failed' | 'denied';

export interface ToolOutput {
  output?: string;
  diff?: string;
}

export interface Tool extends ToolOutput {
  kind: ToolKind;
  state: ToolState;
  /** One word, such as Run. */
  name: string;
  /** The command, path or pattern, as one line. */
  subject: string;
  /** From the worktree's root, if it is inside. */
  path?: string;
  line?: number;
  started_at: number;
  ms?: number;
  exit_code?: number;
  added?: number;
  removed?: number;
  /** The output or the diff is an excerpt of what is kept. */
  cut?: boolean;
}

export interface Entry {
  /** Counts from 1 within a session. */
  id: number;
  kind: EntryKind;
  text: string;
  turn?: number;
  /** `undone` by a rewind, or a prompt that was queued and `unsent`. */
  state?: 'undone' | 'unsent';
  /** A message or thought that is still being written. */
  open?: boolean;
  /** A prompt that went into the running turn. */
  steered?: boolean;
  /** The tool entry whose subagent made this one. */
  parent?: number;
  tool?: Tool;
}

/** The id under which editors are told of an answer that is still being written. It is never stored. */
export const DRAFT_ENTRY = 0;
