// What a backend implements. Instructions, replay, parsing, repair, time-outs and the life of a runtime are shared.
import type { Logger } from 'pino';
import type { Environment } from '../domain/caller.ts';
import type { Decision, Permissions, Reasoning, Todo, Usage } from '../domain/session.ts';
import type { Said } from '../protocol/preamble.ts';
import type { HostServer, LoginState, ModelInfo, PastConversation, ServerChoice, SetupNote } from './contract.ts';
import type { ChannelEvent, Permission, SlashCommand } from './events.ts';
import type { Part } from './parts.ts';

/** A backend's CLI, as the caller configured it. */
export interface Program {
  backend: string;
  /** Absolute. */
  command: string;
  args: string[];
  env: Environment;
  cwd: string;
  /** An empty folder that is this process's alone, and goes when it ends. */
  scratch: string;
  /** A lasting, empty folder, for a CLI that is to run outside every repository. */
  nowhere: string;
  log: Logger;
  /** Aborts when the host shuts down. */
  shutdown: AbortSignal;
}

/** Fixed for the life of a channel: a turn that needs other values gets a new one. */
export interface Launch extends Program {
  /** Planning is `read-only` with a note in the preamble, so no backend needs a plan mode of its own. */
  permissions: Exclude<Permissions, 'plan'>;
  protectedPaths: string[];
  /** The user's own checkout, for which they may have set up servers and guards that git ignores. */
  checkout: string;
  trusted: boolean;
  /** The worktree's own agent settings: there are `none`, or they are to be loaded, or ignored. */
  repositorySettings: 'none' | 'load' | 'ignore';
  /** Unset: what the backend did before the setting existed. Always `none` for a one-shot prompt. */
  mcpServers?: ServerChoice;
  hostServer?: HostServer;
  /** For the CLI's system channel. Blank for a backend without one, which gets them in the preamble. */
  instructions: string;
  /** Never resumed, kept out of the user's history, and perhaps running beside a turn. */
  oneShot: boolean;
  /** A one-shot prompt that only words something. It runs no hook, and needs no tool. */
  utility: boolean;
}

/** One prompt and its response. */
export interface Exchange {
  /** The context to go on in. Without it, a new one. */
  resume?: string;
  /** `resume` belongs to another folder. Go on in a copy, which ends `at` that position, and leave it as it is. */
  fork?: { at?: string };
  /** Goes before `parts`, and is often blank. `withPreamble` joins them. */
  preamble: string;
  /** The user's own text and images. */
  parts: Part[];
  /** The word after the slash, if the prompt starts like a slash command. The CLI may not know it. */
  command?: string;
  model: string;
  reasoning: Reasoning;
  /** The list as last reported, for a CLI that reports only changes to it. */
  todos: Todo[];
  /** Asks for a graceful stop. The channel is closed a moment later, whatever it does. */
  signal: AbortSignal;
  /** Reports the context's id, as soon as it exists. */
  entered(id: string): void;
  /** Reports how far the context goes, for a CLI that can later fork it there. */
  reached(position: string): void;
  /** More, since the last report. */
  spent(usage: Usage): void;
  emit(event: ChannelEvent): void;
  /** Resolves to a refusal once `withdrawn` aborts, or the turn ends. */
  approve(request: Permission, withdrawn?: AbortSignal): Promise<Decision>;
}

/** The agent's final message; or what a slash command printed, which is not parsed, and proves no preamble delivered. */
export type Reply = string | { commandOutput: string };

/** `Exchange.resume` cannot be honoured. The prompt has not reached the model. */
export class ContextLost extends Error {}

/** Holds at most one context, and runs one exchange at a time. A repair prompt is a second exchange. */
export interface AgentChannel {
  /** Whether it is worth keeping for the next turn. */
  reusable(): boolean;
  /** Starts the CLI, if it has not started, for a new context. It is `reusable` afterwards. */
  warm(choice: Pick<Exchange, 'model' | 'reasoning'>): Promise<void>;
  /** Rejects with `ContextLost`, an `AgentFailure`, or a `UserError` that is shown as it is. */
  send(exchange: Exchange): Promise<Reply>;
  /**
   * Called at any time after `entered`. Resolves to true, before `send` does, if that exchange's response takes these
   * parts into account. After false they must not reach the model: they are sent as the next turn.
   */
  steer?(parts: Part[]): Promise<boolean>;
  /** Looks for all that the CLI has started. What is found once ends with `close`, even if it is an orphan by then. */
  family(): Promise<number[]> | undefined;
  /** Ends the CLI and all that it started. */
  close(): Promise<void>;
}

/** The user is told of what a backend lacks. In a `Launch` here, `cwd` is the checkout when there is no worktree. */
export interface Driver {
  /** Starts nothing until the first `warm` or `send`. */
  open(launch: Launch): AgentChannel;
  models(program: Program): Promise<ModelInfo[]>;
  login(program: Program): Promise<LoginState>;
  commands?(launch: Launch): Promise<SlashCommand[]>;
  /** What of the user's set-up is on and off, and why. */
  setup?(launch: Launch): Promise<SetupNote[]>;
  /** What opens that context in the CLI's own interface. `args` follow the configured ones; `env` is added. */
  terminal?(launch: Launch, context: string, model: string): Promise<{ args: string[]; env?: Environment }>;
  /** The newest of the user's own conversations in `folder`. */
  conversations?(program: Program, folder: string): Promise<PastConversation[]>;
  /** What was said in one of those. It fills the transcript, and is replayed if the context cannot be resumed. */
  recall?(program: Program, folder: string, id: string): Promise<Said[]>;
}
