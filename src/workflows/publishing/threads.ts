import { UserError } from '../../domain/errors.ts';
import { isInside } from '../../domain/findings.ts';
import { fenced } from '../../domain/text.ts';
import type { ReviewThread } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { reply } from '../prompting/user-prompts.ts';
import type { Scope } from '../engine/scope.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { forgeCall, linkOf } from './record.ts';

/** What each session's user was last shown. A comment edited or added since then was never chosen. */
const shown = new Map<string, ReviewThread[]>();

export async function loadThreads(scope: Scope): Promise<ReviewThread[]> {
  const link = linkOf(scope);
  const all = await forgeFor(link.repository.kind).unresolvedThreads(link, forgeCall(scope));
  const threads = all.filter(({ path }) => isInside(path));
  shown.set(scope.id, threads);
  return threads;
}

export function sendThreads(scope: Scope, ids: string[]): void {
  const sections = ids.map((id) => {
    const thread = shown.get(scope.id)?.find((each) => each.id === id);
    if (!thread) throw new UserError('Load the review comments again with :Agentty threads, then choose.');
    const comments = thread.comments.map(({ author, text }) => `${author} wrote:\n\n${fenced(text)}`);
    return [`### ${thread.path}:${thread.line}${thread.outdated ? ' (of an earlier version)' : ''}`, ...comments].join(
      '\n\n',
    );
  });
  reply(scope, { prompt: taskPrompt('threads', { threads: sections.join('\n\n') }, scope.caller), images: [] });
}
