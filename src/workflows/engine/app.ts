import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Agents } from '../../agents/contract.ts';
import type { Caller } from '../../domain/caller.ts';
import type { Operation, OperationKind, Payloads } from '../../domain/records.ts';
import type { Store } from '../../store/index.ts';
import type { Background } from './background.ts';
import type { Live } from './live.ts';
import type { Locks } from './locks.ts';

export interface Message {
  level: 'info' | 'warn' | 'error';
  text: string;
  session?: string;
  event?: 'finished' | 'question' | 'approval' | 'failed' | 'merged';
}

/** Events only name what changed; its state is read when a batch is sent. */
export interface Events {
  /** A `minor` change may wait a moment for others. */
  session(id: string, weight?: 'minor'): void;
  activity(id: string): void;
  /** An entry of a session's transcript is new, or has changed. */
  entry(session: string, id: number): void;
  project(id: number): void;
  /** Files under this folder have changed. */
  folder(path: string): void;
  message(message: Message): void;
}

/** A session, and who is acting on it. */
export interface Acting {
  id: string;
  caller: Caller;
}

/** Runs each session's stored operations one at a time, and keeps its status in step with them. */
export interface Queue {
  readonly busy: boolean;
  /** Stores the operation, in one transaction with whatever `alongside` changes. */
  add<Kind extends OperationKind>(on: Acting, kind: Kind, payload: Payloads[Kind], alongside?: () => void): void;
  /** Takes out an operation that has not started. */
  withdraw(on: Acting, operation: Operation): void;
  /** Goes on with the operations of a session that the last host left paused. */
  adopt(on: Acting): void;
  /** Stops what runs and drops what waits, or only the operations of one kind. Closing is never stopped. */
  stop(on: Acting, only?: OperationKind): void;
  /** Resolves once no cancel or delete of the session is under way. */
  finishClosing(sessionId: string): Promise<void>;
  close(): Promise<void>;
}

/** Everything that the workflows act on. */
export interface App {
  root: string;
  /** The script of the MCP server that agents delegate through. */
  delegationServer: string;
  store: Store;
  agents: Agents;
  events: Events;
  log: Logger;
  live: Live;
  locks: Locks;
  queue: Queue;
  background: Background;
  hasEditor(): boolean;
  /** Measures a project's sessions again, for when the host itself has moved a branch. Never rejects. */
  refreshProject(projectId: number, caller: Caller): Promise<void>;
}

export const worktreesFolder = (app: App): string => join(app.root, 'wt');
export const scratchFolder = (app: App, sessionId: string): string => join(app.root, 'tmp', sessionId);
export const keptFolder = (app: App, sessionId: string): string => join(app.root, 'kept', sessionId);
export const sessionRefs = (sessionId: string): string => `refs/agentty/${sessionId}`;
