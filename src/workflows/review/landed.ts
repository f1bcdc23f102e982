import { UserError } from '../../domain/errors.ts';
import { LIMITS } from '../../domain/limits.ts';
import { failure } from '../../git/git.ts';
import type { Scope } from '../engine/scope.ts';

const LOG = ['log', '--first-parent', '--patch', '--stat', '--format=medium', '--no-color', '--no-show-signature'];

/** The commits that a merged session put on its base, newest first, as git prints them. */
export async function landedCommits({ session, repository }: Scope): Promise<{ text: string; cut: boolean }> {
  if (session.status !== 'Done' || !session.outcome) throw new UserError(`Session ${session.id} has not been merged.`);
  const args = [...LOG, '--no-ext-diff', '--no-textconv', `${session.outcome.from}..${session.outcome.to}`, '--'];
  const result = await repository.attempt(args, { maxBytes: LIMITS.diffBytes });
  const cut = result.ended === 'too-much-output';
  if (!cut && result.code !== 0) throw failure(args, result);
  return { text: result.stdout.toString().trimEnd(), cut };
}
