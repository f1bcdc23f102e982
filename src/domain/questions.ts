import { UserError } from './errors.ts';
import type { Question } from './session.ts';
import { plural } from './text.ts';

/** The reply that carries the user's answers. A blank or missing one reads `no answer`. */
export function clarifications(questions: Question[], answers: string[]): string {
  if (answers.length > questions.length) {
    throw new UserError(`There are ${plural(answers.length, 'answer')} to ${plural(questions.length, 'question')}.`);
  }
  const pairs = questions.map(
    ({ text }, index) => `${index + 1}. Q: ${text}\n   A: ${answers[index]?.trim() || 'no answer'}`,
  );
  return ['Clarifications:', ...pairs].join('\n');
}

export function questionText(questions: Question[]): string {
  return questions.map(({ text }) => text).join('\n\n');
}
