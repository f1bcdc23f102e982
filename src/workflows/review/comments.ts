import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../domain/errors.ts';
import type { LineComment } from '../../domain/records.ts';
import { fenced } from '../../domain/text.ts';
import { reply } from '../prompting/user-prompts.ts';
import type { Scope } from '../engine/scope.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';

type Place = Pick<LineComment, 'path' | 'line' | 'end_line'>;

function linesOf(scope: Scope, path: string): string[] {
  try {
    return readFileSync(join(scope.place.path, path), 'utf8')
      .replace(/^\uFEFF/, '')
      .split(/\r?\n/);
  } catch {
    return [];
  }
}

function codeAt(scope: Scope, { path, line, end_line }: Place): string {
  return linesOf(scope, path)
    .slice(line - 1, end_line)
    .join('\n');
}

export function addComment(
  scope: Scope,
  fields: Place & { text: string; code?: string; removed: boolean },
): LineComment {
  requireAllowed(scope, 'comment');
  const { path, line, text, removed } = fields;
  const place = { path, line, end_line: Math.max(line, fields.end_line) };
  scope.app.events.session(scope.id);
  return scope.app.store.comments.add(scope.id, { ...place, text, removed, code: fields.code ?? codeAt(scope, place) });
}

function requireComment(scope: Scope, id: number): LineComment {
  const comment = scope.app.store.comments.list(scope.id).find((each) => each.comment === id);
  if (!comment) throw new UserError('That comment has been sent or removed.');
  return comment;
}

export function updateComment(
  scope: Scope,
  id: number,
  change: { text?: string; line?: number; end_line?: number },
): LineComment {
  const old = requireComment(scope, id);
  const line = change.line ?? old.line;
  const end_line = Math.max(line, change.end_line ?? line + old.end_line - old.line);
  const comment = { ...old, line, end_line, text: change.text ?? old.text };
  if (change.line !== undefined && !old.removed) comment.code = codeAt(scope, comment);
  scope.app.store.comments.save(comment);
  scope.app.events.session(scope.id);
  return comment;
}

export function removeComment(scope: Scope, id: number): void {
  scope.app.store.comments.remove(requireComment(scope, id).comment);
  scope.app.events.session(scope.id);
}

/** Each comment is moved to where its code now is, in case the file changed outside the editor. */
export function listComments(scope: Scope): LineComment[] {
  return scope.app.store.comments.list(scope.id).map((comment) => {
    const line = comment.removed ? undefined : nearestMatch(linesOf(scope, comment.path), comment);
    if (line === undefined || line === comment.line) return comment;
    const moved = { ...comment, line, end_line: comment.end_line + line - comment.line };
    scope.app.store.comments.save(moved);
    return moved;
  });
}

function nearestMatch(lines: string[], { code, line }: LineComment): number | undefined {
  const wanted = code.split('\n');
  const matches = (first: number): boolean => wanted.every((text, offset) => lines[first - 1 + offset] === text);
  for (let away = 0; away <= Math.max(line, lines.length); away += 1) {
    const found = [line + away, line - away].find(matches);
    if (found !== undefined) return found;
  }
  return undefined;
}

export function sendComments(scope: Scope): void {
  const comments = listComments(scope);
  if (comments.length === 0) throw new UserError('There are no comments to send. Add one with :Agentty comment.');
  const sections = comments.map(({ path, line, end_line, text, code, removed }) => {
    const lines = end_line > line ? `${line}-${end_line}` : `${line}`;
    return `### ${path}:${lines}${removed ? ' (lines that you removed)' : ''}\n\n${fenced(code)}\n\n${text}`;
  });
  const prompt = taskPrompt('comments', { comments: sections.join('\n\n') }, scope.caller);
  reply(scope, { prompt, images: [] }, () =>
    comments.forEach(({ comment }) => scope.app.store.comments.remove(comment)),
  );
}
