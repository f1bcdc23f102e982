// What a backend implements. Instructions, replay, parsing, time-outs and the life of a runtime are shared.
import type { Logger } from 'pino';
import type { Environment } from '../domain/caller.ts';
import type { ApprovalRequest, Permissions, Reasoning, Usage } from '../domain/session.ts';
import type { LoginState, ModelInfo, TurnEvent } from './contract.ts';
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
  permissions: Permissions;
  protectedPaths: string[];
  /** The repository's own agent settings: there are `none`, or they are to be loaded, or ignored. */
  repositorySettings: 'none' | 'load' | 'ignore';
  /** Never resumed, and perhaps running beside a turn. */
  oneShot: boolean;
}

/** One prompt and its response. */
export interface Exchange {
  /** The context to go on in. Without it, a new one. */
  resume?: string;
  parts: Part[];
  model: string;
  reasoning: Reasoning;
  /** Asks for a graceful stop. The channel is closed a moment later, whatever it does. */
  signal: AbortSignal;
  /** Reports the context's id, as soon as it exists. */
  entered(id: string): void;
  spent(usage: Usage): void;
  emit(event: TurnEvent): void;
  approve(request: ApprovalRequest): Promise<boolean>;
}

/** `Exchange.resume` cannot be honoured. The prompt has not reached the model. */
export class ContextLost extends Error {}

/** Holds at most one context, and runs one exchange at a time. */
export interface AgentChannel {
  /** Whether it is worth keeping for the next turn. */
  reusable(): boolean;
  /** Resolves to the agent's final message. Rejects with `ContextLost` or an `AgentFailure`. */
  send(exchange: Exchange): Promise<string>;
  /** Ends the CLI and all that it started. */
  close(): Promise<void>;
}

export interface Driver {
  /** Starts nothing until the first `send`. */
  open(launch: Launch): AgentChannel;
  models(program: Program): Promise<ModelInfo[]>;
  login(program: Program): Promise<LoginState>;
}
