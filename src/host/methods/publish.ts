import * as z from 'zod';
import { fixCi } from '../../workflows/publishing/ci.ts';
import { mergeRequest } from '../../workflows/publishing/follow-request.ts';
import { requestPublish } from '../../workflows/publishing/publish.ts';
import { loadThreads, sendThreads } from '../../workflows/publishing/threads.ts';
import { none, sessionMethod } from './method.ts';

export const PUBLISH = {
  'session.publish': sessionMethod(
    () => ({ branch: z.string().optional(), draft: z.boolean().optional(), auto_merge: z.boolean().optional() }),
    (scope, { branch, draft, auto_merge }) => requestPublish(scope, { branch, draft, auto_merge }),
  ),
  'session.merge_request': sessionMethod(
    () => ({ auto: z.boolean().default(false), tree: z.string().optional() }),
    (scope, { auto, tree }) => mergeRequest(scope, { auto, tree }),
  ),
  'session.fix_ci': sessionMethod(none, fixCi),

  'session.threads': sessionMethod(none, loadThreads),
  'session.send_threads': sessionMethod(
    () => ({ threads: z.array(z.string()).min(1) }),
    (scope, { threads }) => sendThreads(scope, threads),
  ),
};
