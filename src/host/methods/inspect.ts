import * as z from 'zod';
import { isInside } from '../../domain/findings.ts';
import { fileAt } from '../../git/diffs.ts';
import { checkOutput, requestCheck } from '../../workflows/review/check.ts';
import {
  addComment,
  listComments,
  removeComment,
  sendComments,
  updateComment,
} from '../../workflows/review/comments.ts';
import { sessionDiff } from '../../workflows/review/diff.ts';
import { requestReview, sendReview } from '../../workflows/review/review.ts';
import { withMarks } from '../../workflows/review/viewed.ts';
import { requestRewind } from '../../workflows/turns/rewind.ts';
import { requireAllowed } from '../../workflows/engine/session-view.ts';
import { none, sessionMethod } from './method.ts';

const fromOne = () => z.int().min(1);
const path = () => z.string().refine(isInside, 'expected a path relative to the worktree');
const text = () => z.string().trim().min(1);

export const INSPECT = {
  'session.turns': sessionMethod(none, ({ app, id }) =>
    app.store.turns
      .list(id)
      .map(({ number, prompt, checkpoint }) => ({ turn: number, prompt, summary: checkpoint?.summary })),
  ),

  'session.diff': sessionMethod(
    () => ({
      turn: fromOne().optional(),
      unseen: z.boolean().optional(),
      against: z.string().optional(),
      mark_seen: z.boolean().optional(),
      fugitive: z.boolean().optional(),
      marks: z.boolean().optional(),
    }),
    async (scope, { marks, ...request }) => {
      const diff = await sessionDiff(scope, request);
      return marks ? withMarks(scope, diff) : diff;
    },
  ),

  'session.file': sessionMethod(
    () => ({ revision: z.string().regex(/^[0-9a-f]{7,64}$/), path: path() }),
    async ({ repository }, params) => ({ text: await fileAt(repository, params.revision, params.path) }),
  ),

  'session.rewind': sessionMethod(
    () => ({ turn: fromOne() }),
    (scope, { turn }) => requestRewind(scope, turn),
  ),

  'session.review': sessionMethod(none, (scope) => {
    requireAllowed(scope, 'review');
    requestReview(scope);
  }),
  'session.send_review': sessionMethod(none, sendReview),

  'session.check': sessionMethod(none, requestCheck),
  'session.check_output': sessionMethod(none, checkOutput),

  'comment.add': sessionMethod(
    () => ({
      ...{ path: path(), line: fromOne(), end_line: fromOne(), text: text() },
      code: z.string().optional(),
      removed: z.boolean().default(false),
    }),
    addComment,
  ),
  'comment.update': sessionMethod(
    () => ({ comment: z.int(), text: text().optional(), line: fromOne().optional(), end_line: fromOne().optional() }),
    (scope, { comment, ...change }) => updateComment(scope, comment, change),
  ),
  'comment.remove': sessionMethod(
    () => ({ comment: z.int() }),
    (scope, { comment }) => removeComment(scope, comment),
  ),
  'comment.list': sessionMethod(none, listComments),
  'comment.send': sessionMethod(none, sendComments),
};
