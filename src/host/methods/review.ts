import * as z from 'zod';
import { UserError } from '../../domain/errors.ts';
import { isInside } from '../../domain/findings.ts';
import { listWorktrees } from '../../git/repository.ts';
import { revertChange, undoRevert } from '../../workflows/review/revert.ts';
import { markViewed } from '../../workflows/review/viewed.ts';
import { WorktreeWatch } from '../../workflows/review/watch.ts';
import { method, none, scopeOf, sessionMethod } from './method.ts';

const path = () => z.string().refine(isInside, 'expected a path relative to the worktree');
const revision = () => z.string().regex(/^[0-9a-f]{7,64}$/);
const range = () => z.tuple([z.int().min(1), z.int().min(1)]).optional();

export const REVIEW = {
  'session.revert': sessionMethod(
    () => ({
      path: path(),
      hunk: z.int().min(1).optional(),
      lines: z.strictObject({ old: range(), new: range() }).optional(),
      diff: z.strictObject({ from: revision(), to: revision() }).optional(),
    }),
    (scope, request) => {
      if (request.hunk && request.lines) throw new UserError('session.revert takes a hunk or lines, not both.');
      return revertChange(scope, request);
    },
  ),
  'session.undo_revert': sessionMethod(none, undoRevert),

  'session.mark_viewed': sessionMethod(
    () => ({ paths: z.array(path()), revision: revision().optional() }),
    (scope, params) => markViewed(scope, params.paths, params.revision),
  ),

  /** Where the session's base is checked out, if anywhere. */
  'session.checkout': sessionMethod(none, async ({ repository, session }) => ({
    path: (await listWorktrees(repository)).find(({ branch, prunable }) => branch === session.base && !prunable)?.path,
  })),

  'editor.watch': method(
    () => ({ id: z.string(), watch: z.boolean() }),
    ({ id, watch }, call) => {
      call.connection.keep(`watch ${id}`, watch ? new WorktreeWatch(scopeOf(call, id)) : undefined);
      return { id };
    },
  ),
};
