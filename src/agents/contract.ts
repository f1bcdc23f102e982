import type { Caller, Environment } from '../domain/caller.ts';
import type { Conversation } from '../domain/session/conversation.ts';
import type { Prompt } from '../domain/records.ts';
import type { ApprovalRequest, Decision, Permissions, Reasoning, Todo, Usage } from '../domain/session.ts';
import type { Tool, ToolOutput } from '../domain/transcript.ts';
import type { Said } from '../protocol/preamble.ts';
import type { AgentResponse } from '../protocol/response.ts';
import type { SlashCommand, StatusEvent } from './events.ts';

export type { AgentResponse, Conversation, SlashCommand };

/** A tool call as it stands now. The same object is told of each time that it changes, as is a passage. */
export interface ToolCallView {
  readonly parent?: ToolCallView;
  readonly running: boolean;
  readonly text: string;
  brief(): Tool;
  whole(): ToolOutput;
}

export interface PassageView {
  readonly kind: 'message' | 'thought';
  readonly parent?: ToolCallView;
  readonly open: boolean;
  /** While this stays the same, `text` only grows. */
  readonly revision: number;
  readonly text: string;
}

export type TurnEvent =
  | StatusEvent
  | { type: 'passage'; passage: PassageView }
  /** `minor`: only its output has changed. */
  | { type: 'tool'; call: ToolCallView; minor: boolean }
  /** The final answer, as far as it is written. Blank withdraws it. */
  | { type: 'draft'; text: string }
  /** All that this request has spent so far. The outcome's `usage` includes it. */
  | { type: 'usage'; usage: Usage }
  /** An answer that a steer overtook. */
  | { type: 'answer'; text: string };

/** `grant` names what "always" would allow. */
export type AgentApproval = ApprovalRequest & { grant?: string };

export type ServerChoice = 'all' | 'none' | string[];

/** A stdio MCP server of ours. Agents know it as `agentty`. */
export interface HostServer {
  /** Absolute. */
  command: string;
  args: string[];
  /** Some CLIs hand a server nothing of their own environment. */
  env: Environment;
}

/** Where, and on what terms, an agent runs. */
export interface Placement {
  caller: Caller;
  /** `backend/id` */
  model: string;
  /** A verified worktree. Only a question about the set-up may name the checkout instead. */
  cwd: string;
  /** Where in it the user works, from its root. */
  folder?: string;
  /** For the agent, in place of the caller's. Its program is still looked for in the caller's. */
  env?: Environment;
  checkout: string;
  /** With the checkout as `cwd`: the settings files there that no worktree would have. */
  untracked?: string[];
  /** The user's checkouts and the repository's git folder, which the agent must not write to. */
  protectedPaths: string[];
  permissions: Permissions;
  /** Whether hooks and servers named in the repository's own agent settings may run. */
  trusted: boolean;
  mcpServers?: ServerChoice;
}

export interface AgentRequest extends Placement {
  reasoning: Reasoning;
  prompt: string;
  /** It only words something, such as a title, and gets no hook and no tool. */
  utility?: boolean;
  signal: AbortSignal;
  onEvent(event: TurnEvent): void;
  /** Resolves to the user's choice. Once `withdrawn` aborts, nobody waits for it. */
  approve(request: AgentApproval, withdrawn: AbortSignal): Promise<Decision>;
}

export interface TurnRequest extends AgentRequest {
  /** `[Image #n]` in the prompt stands for `images[n - 1]`; an image without a placeholder follows the text. */
  images: string[];
  conversation?: Conversation;
  /** Earlier prompts and answers, oldest first. Read only when the backend's own context lacks some. */
  history(): Said[];
  todos?: Todo[];
  /** What the user has done since the last turn, which the agent must hear of. */
  notes?: string[];
  /** Runs whatever `mcpServers` says, and its tools need no approval. Left out where the agent may only read. */
  hostServer?: HostServer;
  /** Told as soon as the outcome is known, while the CLI may still be exiting. */
  onOutcome?(outcome: Outcome): void;
}

export type Outcome = { usage: Usage; conversation?: Conversation } &
  /** With `command`, the answer is what a slash command printed. */
  (
    | { state: 'completed'; response: AgentResponse; plan?: string; command?: boolean }
    | { state: 'stopped' }
    /** `message` is the whole transcript entry: cause, remedy, and for bad output the agent's raw text. */
    | { state: 'failed'; message: string; limit?: Limit }
  );

/** A rate or usage limit, which passes with time. An account without credit has none. */
export interface Limit {
  /** Milliseconds since the epoch, if the CLI said. */
  resets_at?: number;
}

/** When a figure arrives: `during` a turn, after each request to the model, or only `after` it. */
export type Reported = 'during' | 'after' | 'never' | 'unknown';

export interface ModelInfo {
  id: string;
  name: string;
  description?: string;
}

export interface BackendInfo {
  name: string;
  command: string;
  installed: boolean;
  /** Ids without the backend's name, for when no setting chooses one. */
  defaults: { smart: string; fast: string };
  /** Offered until `discoverModels` has answered, or when it cannot. */
  fallbackModels: ModelInfo[];
  reports: { tokens: Reported; cost: Reported };
  /** How to install it or point the configuration at it. */
  installHint: string;
}

export interface LoginState {
  state: 'logged-in' | 'logged-out' | 'unknown';
  detail: string;
}

export type Steering = 'taken' | 'late' | 'unsupported';

export interface SetupNote {
  level: 'ok' | 'info' | 'warn';
  text: string;
}

export interface PastConversation {
  id: string;
  title: string;
  updated_at: number;
}

export interface TerminalCommand {
  command: string[];
  /** To add to the terminal's. */
  env: Environment;
  /** Removes its scratch files. */
  end(): void;
}

/** Every backend, as the workflows see them. `turn` and `oneShot` report failure in the outcome and never reject. */
export interface Agents {
  /** The names of the backends that need no configuration. */
  builtIn: string[];
  /** Built-in and configured backends, in order of preference. Starts no process. */
  backends(caller: Caller): BackendInfo[];
  /** The model to use in place of a stored one, which may have been retired. */
  upgradeModel(model: string): string;
  discoverModels(backend: string, caller: Caller): Promise<ModelInfo[]>;
  loginState(backend: string, caller: Caller): Promise<LoginState>;
  settingsFiles(backend: string, folder: string): string[];
  /** Files in `worktree` that name commands which `backend` would run if the repository were trusted. */
  untrustedSettings(backend: string, worktree: string): string[];
  /** Starts the CLI for a session's first turn, which uses it if its terms are still these. No prompt is sent. */
  warm(sessionId: string, terms: Placement & Pick<TurnRequest, 'reasoning' | 'hostServer'>): Promise<void>;
  /** One turn of a session's conversation. A session has one at a time. */
  turn(sessionId: string, request: TurnRequest): Promise<Outcome>;
  /** `onTaken` is called once the running turn has the prompt, before that turn's outcome. Otherwise it never will. */
  steer(sessionId: string, prompt: Prompt, onTaken: () => void): Promise<Steering>;
  commands(placement: Placement): Promise<SlashCommand[]>;
  setup(placement: Placement): Promise<SetupNote[]>;
  /** Opens a context in the CLI's own interface. The session's runtime must have been released. */
  terminal(placement: Placement, context: string): Promise<TerminalCommand>;
  conversations(backend: string, caller: Caller, folder: string): Promise<PastConversation[]>;
  recall(backend: string, caller: Caller, folder: string, id: string): Promise<Said[]>;
  /** A prompt outside any conversation, such as a title. It may run beside a turn in the same worktree. */
  oneShot(request: AgentRequest): Promise<Outcome>;
  /** Removes what a sandbox left in a worktree when its host died. A turn that ends does this by itself. */
  tidy(worktree: string): void;
  /** Ends the session's runtime, if it has one. */
  release(sessionId: string): Promise<void>;
  close(): Promise<void>;
}
