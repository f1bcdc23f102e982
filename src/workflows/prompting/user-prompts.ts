// The ways in which a prompt reaches a session's queue.
import { UserError } from '../../domain/errors.ts';
import { LIMITS } from '../../domain/limits.ts';
import { clarifications } from '../../domain/questions.ts';
import type { Operation, Payloads, Prompt } from '../../domain/records.ts';
import { oneLine } from '../../domain/text.ts';
import { requireBudget } from './budget.ts';
import { readImages, storeImages } from './images.ts';
import { runnableModel } from '../projects/models.ts';
import type { Scope } from '../engine/scope.ts';
import { isWaitingPrompt, requireAllowed } from '../engine/session-view.ts';

export const TITLE_LENGTH = 72;
export const UNTITLED = 'Untitled';

export function checkPrompt(prompt: string): void {
  if (!prompt.trim()) throw new UserError('The prompt is empty.');
  if (prompt.length <= LIMITS.promptCharacters) return;
  throw new UserError(
    `The prompt has ${prompt.length} characters, and the limit is ${LIMITS.promptCharacters}. Put the bulk in a file and name it with @path.`,
  );
}

/** Sends a prompt, or stages it in a draft. `alongside` changes the store in the same transaction. */
export function reply(scope: Scope, { prompt, images, steer }: Payloads['turn'], alongside?: () => void): void {
  const { app, session } = scope;
  requireAllowed(scope, 'reply');
  checkPrompt(prompt);
  const staging = session.draft && session.status === 'New';
  if (!staging) runnableModel(app, scope.caller, session.model);
  if (!staging) requireBudget(scope);
  const payload = { prompt, images: storeImages(app, scope.id, readImages(images)), steer };
  const name = (): void => {
    if (session.title === UNTITLED && !session.named) scope.update({ title: oneLine(prompt, TITLE_LENGTH) });
    alongside?.();
  };
  if (!staging) return send(scope, payload, name);
  app.store.operations.add(scope.id, 'turn', payload, 'staged');
  name();
  app.events.session(scope.id);
}

function send(scope: Scope, payload: Payloads['turn'], alongside: () => void): void {
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'turn', payload, () => {
    scope.update({ questions: [], merge_message: undefined });
    alongside();
  });
  scope.app.live.read(scope.id).onPrompt?.();
}

/** Sends a draft's staged prompts as one first turn. */
export function startDraft(scope: Scope): void {
  requireAllowed(scope, 'start');
  runnableModel(scope.app, scope.caller, scope.session.model);
  const { operations } = scope.app.store;
  const staged = operations.unfinished(scope.id).filter(isWaitingPrompt);
  const images: string[] = [];
  const texts = staged.map(({ payload }) => {
    const earlier = images.length;
    images.push(...payload.images);
    const renumber = (whole: string, n: string): string =>
      +n > payload.images.length ? whole : `[Image #${+n + earlier}]`;
    return payload.prompt.replace(/\[Image #(\d+)\]/g, renumber);
  });
  const prompt = texts.join('\n\n');
  checkPrompt(prompt);
  send(scope, { prompt, images }, () => staged.forEach(({ id }) => operations.finish(id, 'done')));
}

export function answerQuestions(scope: Scope, answers: string[]): void {
  requireAllowed(scope, 'answer');
  reply(scope, { prompt: clarifications(scope.session.questions, answers), images: [] });
}

function requireWaiting({ app, id }: Scope, operationId: number): Operation<'turn'> {
  const waiting = app.store.operations.unfinished(id).filter(isWaitingPrompt);
  const operation = waiting.find((each) => each.id === operationId);
  if (operation && !app.live.read(id).steering.has(operationId)) return operation;
  throw new UserError('That prompt is no longer waiting: it has been sent or taken back.');
}

export function readWaiting(scope: Scope, operationId: number): Prompt {
  const { prompt, images } = requireWaiting(scope, operationId).payload;
  return { prompt, images };
}

export function editWaiting(scope: Scope, operationId: number, prompt: string): void {
  const { payload } = requireWaiting(scope, operationId);
  checkPrompt(prompt);
  scope.app.store.operations.setPayload(operationId, { ...payload, prompt });
  scope.app.events.session(scope.id);
}

export function takeBack(scope: Scope, operationId: number): Prompt {
  const prompt = readWaiting(scope, operationId);
  scope.app.queue.withdraw(scope, requireWaiting(scope, operationId));
  return prompt;
}

/** Hands over, once, the prompts that could not be sent. */
export function takeReturned(scope: Scope): Prompt[] {
  const { returned = [] } = scope.session;
  const textOf = (entry: number): string => scope.app.store.transcripts.get(scope.id, entry)?.text ?? '';
  const prompts = returned.map(({ entry, images }) => ({ prompt: textOf(entry), images }));
  scope.update({ returned: undefined });
  return prompts;
}
