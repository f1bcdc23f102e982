// Questions that the user left unanswered can be asked again, until the conversation moves on.
import { UserError } from '../../domain/errors.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed, viewSession } from '../engine/session-view.ts';

export function skipQuestions(scope: Scope): void {
  requireAllowed(scope, 'answer');
  const { app, session } = scope;
  const { questions, transcript_epoch } = session;
  const lines = questions.map(
    ({ text, options }, index) => `${index + 1}. ${text}${options.length > 0 ? ` (${options.join(' / ')})` : ''}`,
  );
  const isRepeated = viewSession(app, { ...session, status: 'Review' }).skipped_questions !== undefined;
  app.store.transaction(() => {
    const skipped = { questions, transcript_epoch, turns: app.store.turns.count(scope.id) };
    scope.update({ questions: [], status: 'Review', skipped });
    if (!isRepeated) scope.say('notice', ['Left unanswered:', ...lines].join('\n'));
  });
}

export function askAgain(scope: Scope): void {
  const { skipped_questions: questions, pending } = viewSession(scope.app, scope.session);
  if (!questions) throw new UserError('This session has no skipped questions to ask again.');
  if (pending > 0) throw new UserError('This session is busy. Wait for it, or stop it.');
  scope.update({ questions, status: 'Question' });
}
