import { spawn, type ChildProcess, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { Environment } from '../domain/caller.ts';
import { endMarked, Family, MARK_VARIABLE, waitForMarked } from './marked-processes.ts';

const GRACE_MS = 1000;
const GIT_FINISH_MS = 5000;

/** After a crash a `git` child is left to finish, since it may be moving the user's checkout. */
export type ChildKind = 'tool' | 'git';

let owner: string = randomUUID();

export interface ChildOptions {
  cwd: string;
  env: Environment;
  kind?: ChildKind;
}

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  /** Set when the program could not be started. */
  error?: Error;
}

export interface Child {
  process: ChildProcessWithoutNullStreams;
  /** The program itself has ended; a descendant may still hold its pipes. Never rejects. */
  exited: Promise<Exit>;
  /** The ids of its process and of all that it started. */
  family(): Promise<number[]>;
  /** Ends the program and everything that it started, within about a second. Safe to call again. */
  end(): Promise<void>;
  /** Whether anything that it started is still running. */
  hasDescendants(): Promise<boolean>;
}

/** Names this host's children, so that the next host can find them if this one dies. */
export function markChildrenAs(name: string): void {
  owner = name;
}

export async function endChildrenOf(deadOwner: string): Promise<void> {
  await endMarked(`${deadOwner}.tool.`, GRACE_MS);
  await waitForMarked(`${deadOwner}.git.`, GIT_FINISH_MS);
  await endMarked(`${deadOwner}.`, GRACE_MS);
}

/** Ends whatever tools this host still has running. */
export async function endOwnTools(): Promise<void> {
  await endMarked(`${owner}.tool.`, GRACE_MS);
}

/** A new mark, as variables to add to a child's environment. */
export function newMark(kind: ChildKind): { mark: string; variables: Environment } {
  const mark = `${owner}.${kind}.${randomUUID()}`;
  return { mark, variables: { [MARK_VARIABLE]: mark } };
}

/** Starts a program without a shell, and without a terminal on which it could prompt unseen. */
export function startChild(command: string, args: string[], { cwd, env, kind = 'tool' }: ChildOptions): Child {
  const { mark, variables } = newMark(kind);
  const child = spawn(command, args, { cwd, env: { ...env, PWD: cwd, ...variables }, detached: true });
  // A program that exits without reading its input is judged by its exit, not by the broken pipe.
  child.stdin.on('error', () => {});
  const exited = new Promise<Exit>((resolve) => {
    child.on('error', (error) => resolve({ code: null, signal: null, error }));
    child.once('exit', (code, signal) => resolve({ code, signal }));
  });
  const family = familyOf(child, mark);
  return {
    process: child,
    exited,
    family: () => family.find(),
    end: async () => void (await Promise.all([family.end(GRACE_MS), exited])),
    hasDescendants: async () => (await family.find()).length > 0,
  };
}

/** Ends a detached child and all that it started. False if there were none. */
export function endFamily(child: ChildProcess, mark: string): Promise<boolean> {
  return familyOf(child, mark).end(GRACE_MS);
}

function familyOf(child: ChildProcess, mark: string): Family {
  return new Family(mark, () => (child.exitCode === null && child.signalCode === null ? child.pid : undefined));
}
