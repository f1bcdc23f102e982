import * as z from 'zod';
import { keepEntrant, requestCancel, requestDelete } from '../../workflows/sessions/close.ts';
import { requestMerge } from '../../workflows/landing/merge.ts';
import { requestPublish } from '../../workflows/publishing/publish.ts';
import { requestRebase } from '../../workflows/landing/rebase.ts';
import { listRecoverable, recoverSession } from '../../workflows/sessions/recover.ts';
import { squashMessage } from '../../workflows/commits/squash.ts';
import { method, none, projectMethod, sessionMethod, view } from './method.ts';

export const FINISH = {
  'session.rebase': sessionMethod(none, requestRebase),

  'session.commit_message': sessionMethod(none, async (scope) => ({ message: await squashMessage(scope) })),
  'session.merge': sessionMethod(
    () => ({ message: z.string().optional() }),
    (scope, { message }) => requestMerge(scope, message),
  ),

  'session.publish': sessionMethod(
    () => ({ branch: z.string().optional() }),
    (scope, { branch }) => requestPublish(scope, branch),
  ),

  'session.keep': sessionMethod(none, keepEntrant),
  'session.cancel': sessionMethod(none, requestCancel),
  'session.delete': sessionMethod(none, requestDelete),

  'recovery.list': projectMethod(none, ({ project }, _, { app }) => listRecoverable(app, project.id)),
  'session.recover': method(
    () => ({ snapshot: z.int().optional(), id: z.string().optional() }),
    async (which, { app, caller }) => view(await recoverSession(app, caller, which)),
  ),
};
