// The three ways of asking an agent: in the session's conversation, for help there, and on the side.
import type { AgentRequest, AgentResponse, Limit, Outcome, TurnEvent } from '../../agents/contract.ts';
import { Stopped, UserError } from '../../domain/errors.ts';
import type { Prompt, SessionRecord } from '../../domain/records.ts';
import type { Scope } from '../engine/scope.ts';
import { backendName, modelForTurn } from '../projects/models.ts';
import { untrustedNotice } from './agent-setup.ts';
import { askApproval } from './approvals.ts';
import { BudgetMeter, mentionBudgetCaveats, requireBudget, spentBudget } from './budget.ts';
import { delegationServer, grantDelegation } from './delegation-server.ts';
import { inWorktree } from './placement.ts';
import { Recorder } from './recorder.ts';
import { acceptSteers } from './steering.ts';

export class LimitReached extends UserError {
  constructor(
    message: string,
    readonly limit: Limit,
  ) {
    super(message);
  }
}

export function responseOf(outcome: Outcome): AgentResponse {
  if (outcome.state === 'completed') return outcome.response;
  if (outcome.state === 'stopped') throw new Stopped();
  throw outcome.limit ? new LimitReached(outcome.message, outcome.limit) : new UserError(outcome.message);
}

function baseRequest(scope: Scope, model: string, prompt: string): Omit<AgentRequest, 'onEvent' | 'approve'> {
  const reasoning = scope.session.reasoning ?? scope.settings.reasoning;
  return { ...inWorktree(scope, model), prompt, reasoning, signal: scope.signal };
}

export interface Exchange {
  /** The prompt's own entry, where the history to replay ends. */
  entry?: number;
  turn?: number;
  steerable?: boolean;
  onEvent?(event: TurnEvent): void;
  /** Called once, without waiting for the CLI to exit. */
  store(outcome: Outcome, model: string): Promise<void> | void;
}

/** Sends a prompt in the session's own conversation. */
export async function converse(scope: Scope, { prompt, images }: Prompt, exchange: Exchange): Promise<Outcome> {
  const { app, id } = scope;
  const model = modelForTurn(scope);
  requireBudget(scope);
  mentionUntrusted(scope, model);
  mentionBudgetCaveats(scope, model);
  const recorder = new Recorder(scope, exchange.turn);
  let stored: Promise<void> | undefined;
  const store = (outcome: Outcome): Promise<void> =>
    (stored ??= (async () => {
      recorder.end();
      meter.close();
      await exchange.store(outcome, model);
    })());
  const { conversation, todos, notes } = startingPoint(scope, model);
  const request = baseRequest(scope, model, prompt);
  const meter = new BudgetMeter(scope);
  const hostServer = exchange.steerable ? delegationServer(scope) : undefined;
  const revokeDelegation = hostServer && grantDelegation(scope);
  const running = app.agents.turn(id, {
    ...request,
    signal: meter.signal,
    hostServer,
    ...{ images, conversation, todos, notes },
    history: () => app.store.transcripts.dialogue(id, exchange.entry),
    onEvent(event) {
      exchange.onEvent?.(event);
      recorder.add(event);
      meter.add(event);
    },
    onOutcome: (early) => void store(early).catch(() => {}),
    approve: (asked, withdrawn) => askApproval(scope, asked, withdrawn),
  });
  const endSteers = exchange.steerable && exchange.turn ? acceptSteers(scope, exchange.turn) : undefined;
  try {
    const outcome = await running;
    await store(outcome);
    if (notes?.length && outcome.state === 'completed' && !outcome.command)
      scope.update({ notes: scope.session.notes?.slice(notes.length) });
    const spent = outcome.state === 'completed' && spentBudget(scope);
    if (spent) scope.say('notice', spent);
    return meter.explain(outcome);
  } finally {
    revokeDelegation?.();
    endSteers?.();
    app.events.folder(scope.place.path);
  }
}

/** Starts the agent as its first turn would, so that this need not wait for it. */
export function startAgentEarly(scope: Scope): Promise<void> {
  const request = baseRequest(scope, modelForTurn(scope), '');
  return scope.app.agents.warm(scope.id, { ...request, hostServer: delegationServer(scope) });
}

/** Todos and the context's fill belong to one conversation, and a list that is all done has served its turn. */
function startingPoint(scope: Scope, model: string): SessionRecord {
  const { conversation, todos, context } = scope.session;
  if (conversation?.backend !== backendName(model) && (todos ?? context))
    return scope.update({ todos: undefined, context: undefined });
  return todos?.every(({ state }) => state === 'completed') ? scope.update({ todos: undefined }) : scope.session;
}

function mentionUntrusted(scope: Scope, model: string): void {
  if (inWorktree(scope, model).trusted) return;
  const files = scope.app.agents.untrustedSettings(backendName(model), scope.place.path);
  if (files.length > 0) scope.sayOnce(`untrusted ${scope.projectId} ${files.join(', ')}`, untrustedNotice(files));
}

export function canAssist({ session, settings }: Scope): boolean {
  return ['auto', 'ask'].includes(session.permissions ?? settings.permissions);
}

/** Has the session's agent mend something in the worktree, and resolves to its answer. */
export async function assist(scope: Scope, prompt: string): Promise<string> {
  const store = ({ usage, conversation }: Outcome, model: string): void => {
    scope.app.store.usage.add(scope.id, { ...usage, model, purpose: 'utility', worked_ms: 0 });
    scope.update({ conversation });
  };
  return responseOf(await converse(scope, { prompt, images: [] }, { store })).answer;
}

/** A read-only prompt that the session's conversation never sees. Only a `thorough` one may look at the files. */
export async function utility(scope: Scope, model: string, prompt: string, { thorough = false } = {}): Promise<string> {
  if (thorough) requireBudget(scope);
  const request = baseRequest(scope, model, prompt);
  // The few words of a title or a commit message are let through, so that the work can be committed.
  const meter = thorough ? new BudgetMeter(scope) : undefined;
  const outcome = await scope.app.agents.oneShot({
    ...request,
    signal: meter?.signal ?? scope.signal,
    ...(thorough ? {} : { reasoning: 'low', utility: true }),
    permissions: 'read-only',
    onEvent(event) {
      meter?.add(event);
      if (thorough && event.type === 'progress') scope.progress(event.text);
    },
    approve: () => Promise.resolve({ allow: false }),
  });
  meter?.close();
  scope.app.store.usage.add(scope.id, { ...outcome.usage, model, purpose: 'utility', worked_ms: 0 });
  scope.app.events.session(scope.id);
  return responseOf(meter?.explain(outcome) ?? outcome).answer.trim();
}
