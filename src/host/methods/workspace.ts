import * as z from 'zod';
import { acceptOffer, currentOffer } from '../../workflows/projects/offer.ts';
import { appOutput, startApp, stopApp } from '../../workflows/worktree/services.ts';
import { table } from '../params.ts';
import { none, projectMethod, sessionMethod } from './method.ts';

export const WORKSPACE = {
  'session.run': sessionMethod(
    () => ({ stop: z.boolean().optional() }),
    (scope, { stop }) => (stop ? stopApp(scope) : startApp(scope)),
  ),
  'session.run_output': sessionMethod(none, appOutput),

  'project.offer': projectMethod(none, ({ project, checkout, top }, _, { app }) =>
    currentOffer(app, project.id, checkout.at(top ?? app.store.projects.workingCheckout(project.id))),
  ),
  'project.accept': projectMethod(
    () => ({ source: z.enum(['file', 'guess']), settings: table(z.record(z.string(), z.unknown())) }),
    ({ project }, { source, settings }, { app }) => (acceptOffer(app, project.id, source, settings), {}),
  ),
};
