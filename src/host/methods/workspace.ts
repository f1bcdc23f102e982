import * as z from 'zod';
import { acceptOffer, currentOffer } from '../../workflows/projects/offer.ts';
import { diskUse, freeDisk } from '../../workflows/sessions/disk.ts';
import { askerFor, listSources, previewSource } from '../../workflows/sessions/source.ts';
import { trustSession } from '../../workflows/worktree/set-up.ts';
import { appOutput, startApp, stopApp } from '../../workflows/worktree/services.ts';
import { table } from '../params.ts';
import { none, projectMethod, sessionMethod } from './method.ts';

export const WORKSPACE = {
  'session.run': sessionMethod(
    () => ({ stop: z.boolean().optional() }),
    (scope, { stop }) => (stop ? stopApp(scope) : startApp(scope)),
  ),
  'session.run_output': sessionMethod(none, appOutput),

  'session.trust': sessionMethod(none, trustSession),

  'project.disk': projectMethod(none, ({ project }, _, { app, caller }) => diskUse(app, caller, project.id)),
  'project.free_disk': projectMethod(
    () => ({ saved: z.boolean().default(false) }),
    ({ project }, { saved }, { app, caller }) => freeDisk(app, caller, project.id, { saved }),
  ),

  'project.sources': projectMethod(none, async (opened, _, { app }) =>
    listSources(app, opened.project.id, await askerFor(app, opened)),
  ),
  'project.source': projectMethod(
    () => ({ from: z.string() }),
    async (opened, { from }, { app, caller }) => previewSource(await askerFor(app, opened), caller, from),
  ),

  'project.offer': projectMethod(none, ({ project, checkout, top }, _, { app }) =>
    currentOffer(app, project.id, checkout.at(top ?? app.store.projects.workingCheckout(project.id))),
  ),
  'project.accept': projectMethod(
    () => ({ source: z.enum(['file', 'guess']), settings: table(z.record(z.string(), z.unknown())) }),
    ({ project }, { source, settings }, { app }) => (acceptOffer(app, project.id, source, settings), {}),
  ),
};
