import * as z from 'zod';
import { requestMerge } from '../../workflows/landing/merge.ts';
import { requestRebase } from '../../workflows/landing/rebase.ts';
import { squashMessage } from '../../workflows/commits/squash.ts';
import { none, sessionMethod } from './method.ts';

export const LAND = {
  'session.rebase': sessionMethod(none, requestRebase),

  'session.commit_message': sessionMethod(none, async (scope) => ({ message: await squashMessage(scope) })),
  'session.merge': sessionMethod(
    () => ({ message: z.string().optional() }),
    (scope, { message }) => requestMerge(scope, message),
  ),
};
