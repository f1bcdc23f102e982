import type { Caller } from '../domain/caller.ts';
import type { Conversation } from '../domain/records.ts';
import type { ApprovalRequest, Permissions, Reasoning, Usage } from '../domain/session.ts';
import type { AgentResponse } from '../protocol/response.ts';

export type { AgentResponse };

export type { Conversation };

export type TurnEvent =
  /** One short line for the loader: a thought, a retry, a wait. */
  | { type: 'progress'; text: string }
  /** One line for each tool call; the loader shows it and the transcript keeps it. */
  | { type: 'tool'; text: string }
  /** Worth keeping in the transcript: a fallback to another model, a missing sandbox. */
  | { type: 'notice'; text: string };

export interface AgentRequest {
  caller: Caller;
  /** `backend/id` */
  model: string;
  reasoning: Reasoning;
  /** A verified worktree. */
  cwd: string;
  /** The user's checkouts and the repository's git folder, which the agent must not write to. */
  protectedPaths: string[];
  permissions: Permissions;
  /** Whether hooks and servers named in the repository's own agent settings may run. */
  trusted: boolean;
  prompt: string;
  signal: AbortSignal;
  onEvent(event: TurnEvent): void;
  /** Resolves to the user's choice, or to false once `signal` aborts. */
  approve(request: ApprovalRequest): Promise<boolean>;
}

export interface TurnRequest extends AgentRequest {
  /** `[Image #n]` in the prompt stands for `images[n - 1]`; an image without a placeholder follows the text. */
  images: string[];
  conversation?: Conversation;
  /** Earlier prompts and answers, oldest first. Read only when the backend's own context lacks some. */
  history(): { kind: 'prompt' | 'answer'; text: string }[];
  /** Told as soon as the outcome is known, while the CLI may still be exiting. */
  onOutcome?(outcome: Outcome): void;
}

export type Outcome = { usage: Usage; conversation?: Conversation } & (
  | { state: 'completed'; response: AgentResponse }
  | { state: 'stopped' }
  /** `message` is the whole transcript entry: cause, remedy, and for bad output the agent's raw text. */
  | { state: 'failed'; message: string }
);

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
  /** How to install it or point the configuration at it. */
  installHint: string;
}

export interface LoginState {
  state: 'logged-in' | 'logged-out' | 'unknown';
  detail: string;
}

/** Every backend, as the workflows see them. `turn` and `oneShot` report failure in the outcome and never reject. */
export interface Agents {
  /** Built-in and configured backends, in order of preference. Starts no process. */
  backends(caller: Caller): BackendInfo[];
  /** The model to use in place of a stored one, which may have been retired. */
  upgradeModel(model: string): string;
  discoverModels(backend: string, caller: Caller): Promise<ModelInfo[]>;
  loginState(backend: string, caller: Caller): Promise<LoginState>;
  /** Files in `worktree` that name commands which `backend` would run if the repository were trusted. */
  untrustedSettings(backend: string, worktree: string): string[];
  /** One turn of a session's conversation. A session has one at a time. */
  turn(sessionId: string, request: TurnRequest): Promise<Outcome>;
  /** A prompt outside any conversation, such as a title. It may run beside a turn in the same worktree. */
  oneShot(request: AgentRequest): Promise<Outcome>;
  /** Removes what a sandbox left in a worktree when its host died. A turn that ends does this by itself. */
  tidy(worktree: string): void;
  /** Ends the session's runtime, if it has one. */
  release(sessionId: string): Promise<void>;
  close(): Promise<void>;
}
