import * as z from 'zod';
import { requestAdmit } from '../../workflows/landing/admit.ts';
import { requestMerge } from '../../workflows/landing/merge.ts';
import { requestRebase } from '../../workflows/landing/rebase.ts';
import { landingMessage } from '../../workflows/commits/squash.ts';
import { table } from '../params.ts';
import { none, sessionMethod } from './method.ts';

export const LAND = {
  'session.rebase': sessionMethod(none, requestRebase),

  'session.commit_message': sessionMethod(none, async (scope) => ({ message: await landingMessage(scope) })),
  'session.merge': sessionMethod(
    () => ({
      message: z.string().optional(),
      tree: z.string().optional(),
      stack: z.boolean().optional(),
      trees: table(z.record(z.string(), z.string())).optional(),
    }),
    requestMerge,
  ),
  'session.admit': sessionMethod(
    () => ({ paths: z.array(z.string()).min(1) }),
    (scope, { paths }) => requestAdmit(scope, paths),
  ),
};
