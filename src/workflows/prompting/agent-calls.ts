// The three ways of asking an agent: in the session's conversation, for help there, and on the side.
import type { AgentRequest, AgentResponse, Outcome, TurnEvent } from '../../agents/contract.ts';
import { Stopped, UserError } from '../../domain/errors.ts';
import type { ProjectRecord, Prompt } from '../../domain/records.ts';
import { askApproval } from './approvals.ts';
import { backendName, modelForTurn } from '../projects/models.ts';
import type { Scope } from '../engine/scope.ts';

/** A folder that holds the worktree, such as a home folder under git, cannot be put off limits. */
export function protectedPaths({ path, git_dir }: ProjectRecord, worktree: string): string[] {
  return [...new Set([path, git_dir])].filter((folder) => !worktree.startsWith(`${folder}/`));
}

export function responseOf(outcome: Outcome): AgentResponse {
  if (outcome.state === 'completed') return outcome.response;
  throw outcome.state === 'stopped' ? new Stopped() : new UserError(outcome.message);
}

function baseRequest(scope: Scope, model: string, prompt: string): Omit<AgentRequest, 'onEvent' | 'approve'> {
  const { session, settings, place } = scope;
  return {
    caller: scope.caller,
    model,
    prompt,
    reasoning: session.reasoning ?? settings.reasoning,
    permissions: session.permissions ?? settings.permissions,
    trusted: settings.trust_repository,
    cwd: place.path,
    protectedPaths: protectedPaths(scope.project, place.path),
    signal: scope.signal,
  };
}

export interface Exchange {
  /** The prompt's own entry, where the history to replay ends. */
  entry?: number;
  turn?: number;
  onEvent?(event: TurnEvent): void;
  /** Called once, without waiting for the CLI to exit. */
  store(outcome: Outcome, model: string): Promise<void> | void;
}

/** Sends a prompt in the session's own conversation. */
export async function converse(scope: Scope, { prompt, images }: Prompt, exchange: Exchange): Promise<Outcome> {
  const { app, id } = scope;
  const model = modelForTurn(scope);
  mentionUntrusted(scope, model);
  const over = new AbortController();
  const onEvent = (event: TurnEvent): void => {
    exchange.onEvent?.(event);
    if (event.type !== 'notice') scope.progress(event.text);
    if (event.type === 'progress') return;
    try {
      scope.say(event.type, event.text, { turn: exchange.turn });
      scope.filesChanged();
    } catch (error) {
      app.log.warn({ err: error }, 'could not store a tool call');
    }
  };
  let stored: Promise<void> | undefined;
  const store = (outcome: Outcome): Promise<void> => (stored ??= (async () => exchange.store(outcome, model))());
  try {
    const outcome = await app.agents.turn(id, {
      ...baseRequest(scope, model, prompt),
      images,
      conversation: scope.session.conversation,
      history: () => app.store.transcripts.dialogue(id, exchange.entry),
      onEvent,
      onOutcome: (early) => void store(early).catch(() => {}),
      approve: (request) => askApproval(scope, request, AbortSignal.any([scope.signal, over.signal])),
    });
    await store(outcome);
    return outcome;
  } finally {
    over.abort();
    app.events.folder(scope.place.path);
  }
}

function mentionUntrusted(scope: Scope, model: string): void {
  if (scope.settings.trust_repository) return;
  const files = scope.app.agents.untrustedSettings(backendName(model), scope.place.path).join(', ');
  if (!files) return;
  scope.sayOnce(
    `untrusted ${scope.projectId} ${files}`,
    `${files} can name commands, so it is not applied. If you trust this repository, set trust_repository in :Agentty settings.`,
  );
}

export function canAssist({ session, settings }: Scope): boolean {
  return (session.permissions ?? settings.permissions) !== 'read-only';
}

/** Has the session's agent mend something in the worktree, and resolves to its answer. */
export async function assist(scope: Scope, prompt: string): Promise<string> {
  const store = ({ usage, conversation }: Outcome, model: string): void => {
    scope.app.store.usage.add(scope.id, { ...usage, model, purpose: 'utility', worked_ms: 0 });
    scope.update({ conversation });
  };
  return responseOf(await converse(scope, { prompt, images: [] }, { store })).answer;
}

/** A read-only prompt that the session's conversation never sees. */
export async function utility(scope: Scope, model: string, prompt: string, { thorough = false } = {}): Promise<string> {
  const outcome = await scope.app.agents.oneShot({
    ...baseRequest(scope, model, prompt),
    ...(thorough ? {} : { reasoning: 'low' }),
    permissions: 'read-only',
    onEvent: ({ type, text }) => void (thorough && type !== 'notice' && scope.progress(text)),
    approve: () => Promise.resolve(false),
  });
  scope.app.store.usage.add(scope.id, { ...outcome.usage, model, purpose: 'utility', worked_ms: 0 });
  scope.app.events.session(scope.id);
  return responseOf(outcome).answer.trim();
}
