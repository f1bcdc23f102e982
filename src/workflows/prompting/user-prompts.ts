// The ways in which a prompt reaches a session's queue.
import { UserError } from '../../domain/errors.ts';
import { LIMITS } from '../../domain/limits.ts';
import { clarifications } from '../../domain/questions.ts';
import type { Prompt } from '../../domain/records.ts';
import { oneLine } from '../../domain/text.ts';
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
export function reply(scope: Scope, { prompt, images }: Prompt, alongside?: () => void): void {
  const { app, session } = scope;
  requireAllowed(scope, 'reply');
  checkPrompt(prompt);
  const staging = session.draft && session.status === 'New';
  if (!staging) runnableModel(app, scope.caller, session.model);
  const payload = { prompt, images: storeImages(app, scope.id, readImages(images)) };
  const name = (): void => {
    if (session.title === UNTITLED) scope.update({ title: oneLine(prompt, TITLE_LENGTH) });
    alongside?.();
  };
  if (!staging) return send(scope, payload, name);
  app.store.operations.add(scope.id, 'turn', payload, 'staged');
  name();
  app.events.session(scope.id);
}

function send(scope: Scope, payload: Prompt, alongside: () => void): void {
  scope.app.queue.stop(scope, 'review');
  scope.app.queue.add(scope, 'turn', payload, () => {
    scope.update({ questions: [], merge_message: undefined });
    alongside();
  });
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

export function skipQuestions(scope: Scope): void {
  requireAllowed(scope, 'answer');
  scope.update({ questions: [], status: 'Review' });
}

export function takeBack(scope: Scope, operationId: number): Prompt {
  const waiting = scope.app.store.operations.unfinished(scope.id).filter(isWaitingPrompt);
  const operation = waiting.find(({ id }) => id === operationId);
  if (!operation) throw new UserError('That prompt is no longer waiting: it has been sent or taken back.');
  scope.app.queue.withdraw(scope, operation);
  return operation.payload;
}
