import * as z from 'zod';
import { requestPublish } from '../../workflows/publishing/publish.ts';
import { loadThreads, sendThreads } from '../../workflows/publishing/threads.ts';
import { none, sessionMethod } from './method.ts';

export const PUBLISH = {
  'session.publish': sessionMethod(
    () => ({ branch: z.string().optional() }),
    (scope, { branch }) => requestPublish(scope, branch),
  ),

  'session.threads': sessionMethod(none, loadThreads),
  'session.send_threads': sessionMethod(
    () => ({ threads: z.array(z.string()).min(1) }),
    (scope, { threads }) => sendThreads(scope, threads),
  ),
};
