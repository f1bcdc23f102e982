import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Agents } from '../../agents/contract.ts';
import type { Store } from '../../store/index.ts';
import type { Background } from './background.ts';
import type { Live } from './live.ts';
import type { Locks } from './locks.ts';
import type { OperationQueue } from './queue.ts';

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

/** Everything that the workflows act on. */
export interface App {
  root: string;
  store: Store;
  agents: Agents;
  events: Events;
  log: Logger;
  live: Live;
  locks: Locks;
  queue: OperationQueue;
  background: Background;
}

export const worktreesFolder = (app: App): string => join(app.root, 'wt');
export const scratchFolder = (app: App, sessionId: string): string => join(app.root, 'tmp', sessionId);
export const keptFolder = (app: App, sessionId: string): string => join(app.root, 'kept', sessionId);
export const sessionRefs = (sessionId: string): string => `refs/agentty/${sessionId}`;
