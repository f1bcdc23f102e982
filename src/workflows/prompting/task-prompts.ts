import check from '../../../templates/tasks/check.md?raw';
import ci from '../../../templates/tasks/ci.md?raw';
import comments from '../../../templates/tasks/comments.md?raw';
import commit from '../../../templates/tasks/commit.md?raw';
import conflict from '../../../templates/tasks/conflict.md?raw';
import delegated from '../../../templates/tasks/delegated.md?raw';
import findings from '../../../templates/tasks/findings.md?raw';
import hook from '../../../templates/tasks/hook.md?raw';
import issue from '../../../templates/tasks/issue.md?raw';
import message from '../../../templates/tasks/message.md?raw';
import plan from '../../../templates/tasks/plan.md?raw';
import request from '../../../templates/tasks/request.md?raw';
import review from '../../../templates/tasks/review.md?raw';
import threads from '../../../templates/tasks/threads.md?raw';
import title from '../../../templates/tasks/title.md?raw';
import type { Caller } from '../../domain/caller.ts';
import { LIMITS } from '../../domain/limits.ts';
import { bullets, fenced, keepStart } from '../../domain/text.ts';
import { changedFiles, patchOf } from '../../git/diffs.ts';
import type { Git } from '../../git/git.ts';
import { renderTemplate } from '../../protocol/template.ts';
import type { Scope } from '../engine/scope.ts';

const TEMPLATES = {
  check,
  ci,
  comments,
  commit,
  conflict,
  delegated,
  findings,
  hook,
  issue,
  message,
  plan,
  request,
  review,
  threads,
  title,
};
const REQUEST_CHARACTERS = 4000;

export function taskPrompt(name: keyof typeof TEMPLATES, values: Record<string, string>, caller: Caller): string {
  return renderTemplate(`tasks/${name}`, TEMPLATES[name], values, caller).trim();
}

/** What the session was first asked to do, quoted. */
export function openingRequest(scope: Scope): string {
  return fenced(
    keepStart(scope.app.store.transcripts.firstPrompt(scope.id) ?? scope.session.title, REQUEST_CHARACTERS),
  );
}

/** A diff that fits in a prompt. A cut one is followed by the list of all its files. */
export async function boundedDiff(git: Git, from: string, to: string): Promise<string> {
  const { patch, cut } = await patchOf(git, from, to, { maxBytes: LIMITS.promptDiffBytes });
  if (!cut) return fenced(patch, 'diff');
  const files = (await changedFiles(git, from, to)).map(
    ({ path, added, removed }) => `${path} (+${added} -${removed})`,
  );
  return `${fenced(patch, 'diff')}\n\nThe diff is cut here. All of its files:\n\n${keepStart(bullets(files), 20_000)}`;
}
