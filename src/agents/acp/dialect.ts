// What sets one ACP agent apart from the rest. An agent that we do not know has none of it.
import type { Environment } from '../../domain/caller.ts';
import type { Driver, Launch, Program } from '../channel.ts';
import type { SetupNote } from '../contract.ts';
import type { SlashCommand } from '../events.ts';
import type { Call, CallWording } from './calls.ts';

/** How to start a process. `args` follow the configured ones, and `env` is added. */
export interface Start {
  args?: string[];
  env?: Environment;
  cwd?: string;
  /** For `session/new`. */
  mcpServers?: object[];
  /** Instructions that its system channel cannot take this time, and that go before a prompt instead. */
  preface?: string;
}

/** A command that the agent runs without advertising it, or whose prompt `expand` makes in its place. */
export interface ExtraCommand extends SlashCommand {
  expand?(args: string): string;
}

export interface Dialect extends CallWording, Pick<Driver, 'terminal' | 'conversations' | 'recall'> {
  /** Its `agentInfo.name`, and its executable's name. */
  names?: string[];
  start?(launch: Launch, model: string): Start;
  /** For a process that is only asked something, and must run nothing of a repository's. */
  startQuery?(program: Program): Start;
  /** Those of level `warn` are told in the transcript too. */
  notes?(launch: Launch): SetupNote[];
  /** The mode to put a session in, as `askingMode` names it, or `launch` where `start` has seen to it. */
  mode?: string;
  /** Config options, by id, that must have these values for it to ask. */
  askingOptions?: Record<string, string>;
  /** It is known to ask before it writes, unless a rule of the user's own allows the step. */
  asks?: boolean;
  /** A request that is settled without the user, whatever the mode. */
  settles?(call: Call): boolean | undefined;
  /** What a prompt's `usage` counts. By default, that prompt. */
  usage?: 'since-start' | 'last-request';
  /** Message text that is the agent's and not the model's. */
  aside?: RegExp;
  /** A response in a code fence gets the repair prompt. */
  strict?: boolean;
  /** It asks for messages between tool calls, with this request. */
  drainMethod?: string;
  /** Prompts that it would take for a command. By default, those that start with a slash. */
  takesForCommand?: RegExp;
  commands?(launch: Launch): ExtraCommand[];
  /** Removes a one-shot prompt's session from the user's history, once its process has ended. */
  forget?(launch: Launch, sessionId: string): void;
}

export function programWith(program: Program, { args = [], env, cwd = program.cwd }: Start = {}): Program {
  return { ...program, cwd, args: [...program.args, ...args], env: { ...program.env, ...env } };
}
