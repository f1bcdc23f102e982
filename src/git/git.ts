import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller, Environment } from '../domain/caller.ts';
import { UserError } from '../domain/errors.ts';
import { keepEnd } from '../domain/text.ts';
import { runProgram, type RunResult } from '../process/run.ts';

const LOCK_WAIT_MS = 5000;
const LOCK_POLL_MS = 100;
const SLOW_MS = 3000;
const LOCKED = /Unable to create '(.*\.lock)': File exists/;
// Seen when another worktree is half made.
const MOMENTARY = /failed to read .*commondir/;

const QUIET_AND_ENGLISH: Environment = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_OPTIONAL_LOCKS: '0',
  GIT_EDITOR: 'true',
  GIT_MERGE_AUTOEDIT: 'no',
  // Unlike LC_ALL=C, this leaves the hooks' character set alone.
  LANGUAGE: 'en',
};
// The first would let a passphrase prompt draw over the editor; the others change what git reads or prints.
const UNSET = /^(GPG_TTY|GIT_DIFF_OPTS|GIT_(LITERAL|GLOB|NOGLOB|ICASE)_PATHSPECS)$/;

export interface GitContext {
  caller: Caller;
  signal?: AbortSignal;
  /** For a stranger's code, which most hooks would run. */
  skipHooks?: boolean;
  /** Told what a slow command is waiting for, and told nothing once it is over. */
  onWait?(text: string | undefined): void;
}

export interface GitOptions {
  input?: string | Buffer;
  env?: Environment;
  maxBytes?: number;
}

export class GitError extends UserError {
  constructor(
    command: string,
    readonly code: number | undefined,
    readonly output: string,
  ) {
    const silent = code === undefined ? '.' : ` with exit code ${code} and printed nothing.`;
    super(`git ${command} ${code === undefined ? 'was killed' : 'failed'}${output ? `:\n${output}` : silent}`);
  }
}

/** Runs git in one folder, on one caller's behalf. */
export class Git {
  constructor(
    readonly cwd: string,
    private readonly context: GitContext,
  ) {}

  at(cwd: string): Git {
    return new Git(cwd, this.context);
  }

  /** For steps that must finish even after a stop, such as saving work or undoing half a rebase. */
  unstoppable(): Git {
    return new Git(this.cwd, { ...this.context, signal: undefined });
  }

  withoutHooks(): Git {
    return new Git(this.cwd, { ...this.context, skipHooks: true });
  }

  get env(): Environment {
    const inherited = Object.entries(this.context.caller.env).filter(([name]) => !UNSET.test(name));
    return { ...Object.fromEntries(inherited), ...QUIET_AND_ENGLISH };
  }

  /** Resolves to stdout without its last newline. */
  async run(args: string[], options?: GitOptions): Promise<string> {
    return textOf(await this.bytes(args, options));
  }

  async bytes(args: string[], options?: GitOptions): Promise<Buffer> {
    const result = await this.attempt(args, options);
    if (result.code !== 0) throw failure(args, result);
    return result.stdout;
  }

  /** For a question, which git answers with exit code 1 when there is no answer. */
  async ask(args: string[]): Promise<string | undefined> {
    const result = await this.attempt(args);
    if (result.code === 1) return undefined;
    if (result.code !== 0) throw failure(args, result);
    return textOf(result.stdout);
  }

  /** For output that `-z` separates. */
  async list(args: string[], options?: GitOptions): Promise<string[]> {
    return (await this.run(args, options)).split('\0').filter(Boolean);
  }

  /** Leaves the exit code to the caller. A lock is waited for, then reported. */
  async attempt(args: string[], options: GitOptions = {}): Promise<RunResult> {
    const deadline = Date.now() + LOCK_WAIT_MS;
    for (;;) {
      const result = await this.#spawn(args, options);
      const lock = result.code === 0 ? undefined : LOCKED.exec(result.stderr)?.[1];
      if (result.code === 0 || (!lock && !MOMENTARY.test(result.stderr))) return result;
      if (Date.now() < deadline) await sleep(LOCK_POLL_MS);
      else if (lock) throw lockedError(lock);
      else return result;
    }
  }

  async #spawn(args: string[], { input, env, maxBytes }: GitOptions): Promise<RunResult> {
    const { caller, signal, onWait, skipHooks } = this.context;
    const seconds = caller.config.git_timeout;
    const waiting = `Waiting for git ${commandOf(args)} (a hook, a passphrase or the network?)`;
    let slow = false;
    const timer = setTimeout(() => ((slow = true), onWait?.(waiting)), SLOW_MS);
    const options = { cwd: this.cwd, env: { ...this.env, ...env }, input, signal, maxBytes, timeoutMs: seconds * 1000 };
    const config = skipHooks ? ['-c', 'core.hooksPath=/dev/null'] : [];
    const result = await runProgram('git', [...config, ...args], { ...options, kind: 'git' }).finally(() => {
      clearTimeout(timer);
      if (slow) onWait?.(undefined);
    });
    if (result.ended === 'time-out') {
      throw new UserError(
        `git ${commandOf(args)} was ended after ${seconds} s. It may have been waiting for a hook, a passphrase or the network. Unlock your signing or SSH key in its agent, or raise the git_timeout option.\n${result.stderr}`.trim(),
      );
    }
    // Or its silence would pass for an answer.
    if (result.ended === 'signal') throw failure(args, result);
    if (result.ended !== 'not-started') return result;
    if (!existsSync(this.cwd)) throw new UserError(`git cannot run in ${this.cwd}, which no longer exists.`);
    throw new UserError(`git could not be started (${result.stderr}). Install git 2.38 or newer, and put it on PATH.`);
  }
}

export function failure(args: string[], { code, stdout, stderr }: RunResult): GitError {
  const words = `${stdout.toString()}${stderr}`.replace(/^hint:.*\n?/gm, '').trim();
  return new GitError(commandOf(args), code, keepEnd(words, 8000));
}

function lockedError(lock: string): UserError {
  return new UserError(
    `Git's lock ${lock} is still there after ${LOCK_WAIT_MS / 1000} s. If no git command is running, delete that file and try again.`,
  );
}

function textOf(stdout: Buffer): string {
  return stdout.toString().replace(/\n$/, '');
}

function commandOf(args: string[]): string {
  return args.find((arg, index) => !arg.startsWith('-') && args[index - 1] !== '-c') ?? '';
}
