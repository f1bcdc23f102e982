import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import { parseFindings } from '../../domain/findings.ts';
import { keepStart, oneLine, plural } from '../../domain/text.ts';
import { treeOf } from '../../git/revisions.ts';
import { utility } from '../prompting/agent-calls.ts';
import { surveyWork } from '../worktree/measure.ts';
import { reviewModel } from '../projects/models.ts';
import { reply } from '../prompting/user-prompts.ts';
import type { Scope } from '../engine/scope.ts';
import { boundedDiff, openingRequest, taskPrompt } from '../prompting/task-prompts.ts';
import { prepareWorkspace } from '../worktree/prepare.ts';

const REVIEW_CHARACTERS = 100_000;

/** A review that is ready stands until the next turn. */
export function requestReview(scope: Scope): void {
  const { review, status } = scope.session;
  if (review?.state === 'ready' || status === 'AgentReview') return;
  scope.app.queue.add(scope, 'review', {}, () => scope.update({ review: undefined }));
}

export async function runReview(scope: Scope): Promise<void> {
  try {
    const text = keepStart(await askForReview(scope), REVIEW_CHARACTERS);
    const findings = parseFindings(text, (path) => existsSync(join(scope.place.path, path)));
    scope.update({ review: { state: 'ready', text, findings } });
    scope.notify('info', `reviewed, with ${plural(findings.length, 'finding')}`);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    scope.update({ review: { state: 'failed', text: keepStart(error.message, REVIEW_CHARACTERS), findings: [] } });
    scope.notify('error', `the review failed: ${oneLine(error.message, 160)}`, 'failed');
  }
}

async function askForReview(scope: Scope): Promise<string> {
  await prepareWorkspace(scope);
  scope.progress('Reviewing');
  const { fork, tree } = await surveyWork(scope);
  if (tree === (await treeOf(scope.worktree, fork))) throw new UserError('There are no changes to review.');
  const values = { diff: await boundedDiff(scope.worktree, fork, tree), prompt: openingRequest(scope) };
  const text = await utility(scope, reviewModel(scope), taskPrompt('review', values, scope.caller), { thorough: true });
  if (!text) throw new UserError('The review came back empty. Try again.');
  return text;
}

export function sendReview(scope: Scope): void {
  const { review } = scope.session;
  if (review?.state !== 'ready') throw new UserError('There is no review to send. Run :Agentty review first.');
  reply(scope, { prompt: taskPrompt('findings', { review: review.text }, scope.caller), images: [] });
}
