import { messageOf, UserError } from '../domain/errors.ts';
import { LIMITS } from '../domain/limits.ts';
import { bullets, fenced, keepStart } from '../domain/text.ts';
import type { Backend } from './backend.ts';
import type { Limit } from './contract.ts';
import { resetTimeIn } from './reset-time.ts';

const DETAIL_CHARACTERS = 4000;
const OTHER_MODEL = 'choose another model with `:Agentty model`';
// Some agents pass on the API's words without its status.
const REFUSED_KEY = /API.key (is )?(not valid|invalid|missing|expired)|(invalid|incorrect) (x-)?API.key|^unauthorized/i;
const LIMIT = /(rate|usage).limit|too many requests|quota.{0,20}(exceeded|exhausted)/i;

const EXPLANATIONS = {
  login: ({ login }: Backend) => ['is not logged in, or its key was refused', `To log in, ${login}. Then reply again.`],
  limit: () => ['has reached a rate or usage limit', `Wait and reply again, check your plan, or ${OTHER_MODEL}.`],
  credit: () => ['has no credit left', `Add some to your account and reply again, or ${OTHER_MODEL}.`],
  model: () => ['cannot use this model', `Check the model's name and your access to it, or ${OTHER_MODEL}.`],
  overflow: () => [
    "was given more than fits in the model's context",
    `Send a shorter prompt, go back with \`:Agentty rewind\`, or ${OTHER_MODEL}.`,
  ],
  service: () => ['got no answer from its service', 'Check the network, and reply again in a while.'],
  crash: () => ['ended unexpectedly', 'Reply to start it again. If this repeats, check that it runs in a terminal.'],
  timeout: () => ['ran out of time and was stopped', 'Reply to let it go on, or raise `turn_timeout`.'],
  flood: () => ['sent more output than can be kept', 'Reply and ask for less, or for the result in a file.'],
  other: () => ['failed', 'Reply to try again.'],
};

export type FailureKind = keyof typeof EXPLANATIONS;

/** The message holds the CLI's own words. */
export class AgentFailure extends Error {
  readonly kind: FailureKind;
  /** When a limit ends, where the CLI tells that apart from its words. */
  resetsAt?: number;

  constructor(kind: FailureKind, detail: string) {
    super(detail);
    this.kind = kind;
  }
}

export function tooMuchOutput(): AgentFailure {
  return new AgentFailure('flood', `One message was longer than ${LIMITS.agentOutputCharacters} characters.`);
}

/** For a failure that the CLI gave no code of its own. Providers report several causes as 400 or 500. */
export function apiFailure(status: number | null | undefined, body: string): AgentFailure {
  const message = unwrap(body);
  const says = (pattern: RegExp): boolean => pattern.test(message.slice(0, DETAIL_CHARACTERS));
  const failure = (kind: FailureKind): AgentFailure => new AgentFailure(kind, message);
  if (status === 401 || says(REFUSED_KEY)) return failure('login');
  if (status === 402) return failure('credit');
  if (status === 429 || (!status && says(LIMIT))) return failure('limit');
  if (says(/prompt is too long|context (window|length)|exceeds the maximum (number of tokens|length)/i)) {
    return failure('overflow');
  }
  if (status === 404 || says(/model.{0,80}(not found|does not exist|not supported)|entity was not found/i)) {
    return failure('model');
  }
  return failure(status && status >= 500 ? 'service' : 'other');
}

/** Some CLIs pass on the API's whole JSON body. */
function unwrap(body: string): string {
  try {
    const message: unknown = JSON.parse(body).error.message;
    return typeof message === 'string' ? message : body;
  } catch {
    return body;
  }
}

export function limitOf(error: unknown): Limit | undefined {
  if (!(error instanceof AgentFailure) || error.kind !== 'limit') return undefined;
  return { resets_at: error.resetsAt ?? resetTimeIn(error.message.slice(0, DETAIL_CHARACTERS)) };
}

export function explainFailure(error: unknown, backend: Backend): string {
  if (error instanceof UserError) return error.message;
  const [cause, remedy] = EXPLANATIONS[error instanceof AgentFailure ? error.kind : 'other'](backend);
  const detail = keepStart(messageOf(error).trim(), DETAIL_CHARACTERS);
  return [`${backend.label} ${cause}.`, detail, remedy].filter(Boolean).join('\n');
}

export function explainBadResponse(raw: string, diagnostics: string[], { label }: Backend): string {
  return [
    `${label}'s response does not follow the response protocol. Any files that it changed are kept. Reply to go on.`,
    bullets(diagnostics),
    ...(raw.trim() ? ['It said:', fenced(keepStart(raw, LIMITS.commandOutputCharacters))] : []),
  ].join('\n');
}
