import * as z from 'zod';
import { keepEntrant, requestCancel, requestDelete } from '../../workflows/sessions/close.ts';
import { listRecoverable, recoverSession } from '../../workflows/sessions/recover.ts';
import { method, none, projectMethod, sessionMethod, view } from './method.ts';

export const CLOSE = {
  'session.keep': sessionMethod(none, keepEntrant),
  'session.cancel': sessionMethod(none, requestCancel),
  'session.delete': sessionMethod(none, requestDelete),

  'recovery.list': projectMethod(none, ({ project }, _, { app }) => listRecoverable(app, project.id)),
  'session.recover': method(
    () => ({ snapshot: z.int().optional(), id: z.string().optional() }),
    async (which, { app, caller }) => view(await recoverSession(app, caller, which)),
  ),
};
