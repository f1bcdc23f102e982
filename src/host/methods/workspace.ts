import * as z from 'zod';
import { appOutput, startApp, stopApp } from '../../workflows/worktree/services.ts';
import { none, sessionMethod } from './method.ts';

export const WORKSPACE = {
  'session.run': sessionMethod(
    () => ({ stop: z.boolean().optional() }),
    (scope, { stop }) => (stop ? stopApp(scope) : startApp(scope)),
  ),
  'session.run_output': sessionMethod(none, appOutput),
};
