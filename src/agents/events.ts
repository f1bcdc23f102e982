// What a channel reports during an exchange: raw facts. Hiding the response object, removing escapes, cutting,
// making paths relative, batching, and closing what is still open when the turn ends are all done for it.
import type { ContextFill, Todo } from '../domain/session.ts';
import type { ToolKind, ToolState } from '../domain/transcript.ts';

/** The first report of an `id` starts a call. Later ones change only the fields that they have. */
export interface ToolReport {
  id: string;
  /** The call whose subagent makes this one. */
  parent?: string;
  kind?: ToolKind;
  /** One word, where the kind's own (Read, Search, Edit, Run, Fetch, Agent) will not do: Write, a server's name. */
  name?: string;
  /** The command, path or pattern. */
  subject?: string;
  /** The call as a phrase. By default it is made from the name and the subject: "Running npm test". */
  text?: string;
  path?: string;
  line?: number;
  /** `running` at first. A call whose approval was refused stays `denied`. */
  state?: ToolState;
  /** Replaces the output so far. */
  output?: string;
  /** How many characters are left out before `moreOutput`. */
  skipped?: number;
  moreOutput?: string;
  exit_code?: number;
  /** Unified, with its `---` and `+++` lines. */
  diff?: string;
}

/** More of the block `id`, or with `whole` all of it anew. A block ends when its agent starts another, or a call. */
export interface TextReport {
  id: string;
  text: string;
  whole?: boolean;
  parent?: string;
}

export interface SlashCommand {
  /** Without the slash. */
  name: string;
  description: string;
  hint?: string;
}

/** Passes from a channel to the workflows as it is. */
export type StatusEvent =
  /** One short line for the loader: a retry, a wait. */
  | { type: 'progress'; text: string }
  /** Kept in the transcript each time: a fallback to another model. */
  | { type: 'notice'; text: string }
  /** About the set-up, and told once for a project: a server that did not start, an unknown key. */
  | { type: 'warning'; text: string; /** Stands for `text`, where that varies. */ about?: string }
  /** The whole list. */
  | { type: 'todos'; todos: Todo[] }
  | ({ type: 'context' } & ContextFill)
  | { type: 'compaction' }
  | { type: 'commands'; commands: SlashCommand[] };

export type ChannelEvent =
  | StatusEvent
  /** `prose` is all message text, the final response included. */
  | ({ type: 'prose' | 'thought' } & TextReport)
  /** More of the response object's JSON, where that comes apart from the prose. */
  | ({ type: 'response' } & TextReport)
  | ({ type: 'tool' } & ToolReport)
  /** A final message that a late steer overtook: the exchange goes on to another. */
  | { type: 'answer'; text: string }
  /** A plan that the CLI hands over apart from the response. */
  | { type: 'plan'; text: string };

/** Give `command`, `diff` or `detail`. "Always" is remembered for the channel, which only ever allows once. */
export interface Permission {
  /** The call that waits, which is marked if it is denied. */
  tool?: string;
  title: string;
  /** Exactly what would run. "Always" covers this very text. */
  command?: string;
  diff?: string;
  /** All the files that it would change. If they are in the worktree, "always" covers edits there. */
  paths?: string[];
  detail?: string;
  /** What "always" covers of anything else, in words that name it uniquely: "the tool search of docs". */
  covers?: string;
}
