// `delegation`: a session's agent starts other sessions, talks to them, and is woken when they are done.
import { messageOf, UserError } from '../../domain/errors.ts';
import type { Permissions } from '../../domain/session.ts';
import { isClosed } from '../../domain/status.ts';
import { fenced, keepStart, oneLine, plural } from '../../domain/text.ts';
import type { Delegate } from '../../domain/session/unattended.ts';
import type { Ended } from '../engine/queue.ts';
import { Scope } from '../engine/scope.ts';
import { viewSession } from '../engine/session-view.ts';
import { backendName, requireModel } from '../projects/models.ts';
import { requireBudget, spentBudget } from '../prompting/budget.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { checkPrompt, reply } from '../prompting/user-prompts.ts';
import { sessionDiff } from '../review/diff.ts';
import { addSession } from '../sessions/create.ts';

/** Each wakes the parent once more, so this bounds the back and forth. */
const MOST_REPLIES = 10;
const ANSWER_CHARACTERS = 20_000;
const DIFF_CHARACTERS = 60_000;
const BY_POWER: Permissions[] = ['read-only', 'plan', 'ask', 'auto'];

const modeOf = ({ session, settings }: Scope): Permissions => session.permissions ?? settings.permissions;
const isIdle = ({ app, id }: Scope): boolean => app.store.operations.unfinished(id).length === 0;

function childrenOf({ app, caller, session }: Scope): Scope[] {
  const existing = (session.delegates ?? []).filter(({ id }) => app.store.sessions.find(id));
  return existing.map(({ id }) => new Scope(app, id, caller));
}

function requireChild(parent: Scope, id: string): Scope {
  const child = childrenOf(parent).find((each) => each.id === id && !each.session.deleted_at);
  if (!child) throw new UserError(`There is no session ${id} among those that you started.`);
  return child;
}

function note(parent: Scope, id: string, change: Partial<Delegate>): void {
  parent.update({
    delegates: parent.session.delegates?.map((each) => (each.id === id ? { ...each, ...change } : each)),
  });
}

/** Another backend confines its commands in another way, and would send the work to another vendor. */
function requireNoMorePower(parent: Scope, mode: Permissions, model: string): void {
  const [own, backend] = [modeOf(parent), backendName(parent.session.model)];
  if (BY_POWER.indexOf(mode) > BY_POWER.indexOf(own))
    throw new UserError(`Your permissions are ${own}, so you cannot direct a session that has ${mode}.`);
  if (backendName(model) !== backend)
    throw new UserError(`You run on ${backend}, so you cannot direct a session that runs ${model}.`);
}

export interface Task {
  prompt: string;
  permissions?: Permissions;
  model?: string;
}

export function startChild(parent: Scope, { prompt, permissions = modeOf(parent), model }: Task): object {
  const { app, caller, session, settings } = parent;
  const { project_id, base, checkout, folder, reasoning, foreign_code, delegates = [] } = session;
  if (delegates.length >= settings.delegation)
    throw new UserError(
      `The setting delegation lets you start ${plural(settings.delegation, 'session')}, and no more.`,
    );
  const wanted = model && !model.includes('/') ? `${backendName(session.model)}/${model}` : (model ?? session.model);
  checkPrompt(prompt);
  requireNoMorePower(parent, permissions, wanted);
  requireBudget(parent);
  const child = addSession(app, caller, {
    ...{ project_id, base, checkout, folder, reasoning, permissions, foreign_code },
    model: requireModel(app, caller, wanted),
    delegated_by: parent.id,
  });
  parent.update({ delegates: [...delegates, { id: child.id, replies: 0, awaited: true }] });
  parent.say('notice', `Started session ${child.id}: ${oneLine(prompt, 120)}`);
  child.say('notice', `Started by the agent of session ${parent.id}.`);
  reply(child, { prompt, images: [] });
  return standing(child);
}

export function replyToChild(parent: Scope, id: string, prompt: string): object {
  const child = requireChild(parent, id);
  const { replies = 0 } = parent.session.delegates?.find((each) => each.id === id) ?? {};
  if (replies >= MOST_REPLIES) throw new UserError(`Session ${id} has had its ${MOST_REPLIES} replies from you.`);
  // Each turn of a published session is pushed.
  if (child.session.published) throw new UserError(`The user has published session ${id}, so only they may reply.`);
  requireNoMorePower(parent, modeOf(child), child.session.model);
  reply(child, { prompt, images: [] }, () => note(parent, id, { replies: replies + 1, awaited: true }));
  parent.say('notice', `Replied to session ${id}: ${oneLine(prompt, 120)}`);
  return standing(child);
}

export function listChildren(parent: Scope): object[] {
  return childrenOf(parent).flatMap((child) => (child.session.deleted_at ? [] : standing(child)));
}

export async function readChild(parent: Scope, id: string, withDiff: boolean): Promise<object> {
  const child = requireChild(parent, id);
  if (isIdle(child)) note(parent, id, { awaited: false });
  const diff = withDiff ? keepStart((await sessionDiff(child, {})).patch, DIFF_CHARACTERS) : undefined;
  return { ...report(child), diff };
}

function standing(child: Scope): object {
  const { id, title, status, permissions, branch, added, removed, approval } = viewSession(child.app, child.session);
  return { id, title, status, permissions, branch, added, removed, waits_for_user: approval?.title };
}

/** With how its latest turn ended. */
function report(child: Scope): object {
  const { app, id, session } = child;
  const after = app.store.turns.list(id).at(-1)?.first_entry ?? 0;
  const entries = app.store.transcripts.page(id, { after }).filter(({ state }) => !state);
  const last = (...kinds: string[]): string | undefined => {
    const entry = entries.findLast(({ kind }) => kinds.includes(kind));
    return entry && keepStart(entry.text, ANSWER_CHARACTERS);
  };
  const questions = session.questions.length > 0 ? session.questions : undefined;
  return { ...standing(child), answer: last('answer', 'plan'), error: last('error'), questions };
}

/** Prompts a parent that is at rest, once all the sessions that it waits for are. */
export function wakeParent(scope: Scope, ended?: Ended): void {
  const { delegated_by = scope.id } = scope.session;
  const record = scope.app.store.sessions.find(delegated_by);
  if (!record?.delegates?.some(({ awaited }) => awaited) || isClosed(record.status)) return;
  const parent = new Scope(scope.app, record.id, scope.caller);
  const stopWaiting = (): void =>
    void parent.update({ delegates: record.delegates?.map((each) => ({ ...each, awaited: false })) });
  // The user has stopped it, and it stays so.
  if (scope.id === parent.id && ended?.kind === 'turn' && ended.status === 'canceled') return stopWaiting();
  const awaited = childrenOf(parent).filter(({ id }) => record.delegates?.find((each) => each.id === id)?.awaited);
  if (record.status !== 'Review' || record.plan || awaited.length === 0 || ![parent, ...awaited].every(isIdle)) return;
  const reports = fenced(JSON.stringify(awaited.map(report), null, 1), 'json');
  try {
    reply(parent, { prompt: taskPrompt('delegated', { reports }, scope.caller), images: [] }, stopWaiting);
  } catch (error) {
    // After a restart, the editor that knows this agent may be yet to come.
    if (!ended && !spentBudget(parent)) return;
    stopWaiting();
    parent.say('notice', `The sessions that it started are done, and the agent could not be told. ${messageOf(error)}`);
  }
}
