// Private to the editor's transcript and composer.
import * as z from 'zod';
import { modelSchema } from '../../domain/settings.ts';
import { anticipateSession } from '../../workflows/sessions/create.ts';
import { askAgain } from '../../workflows/prompting/skipped-questions.ts';
import { landedCommits } from '../../workflows/review/landed.ts';
import { uncommittedFiles } from '../../workflows/worktree/carry.ts';
import { overrides } from './converse.ts';
import { method, none, projectMethod, sessionMethod } from './method.ts';

export const EDITOR = {
  /** Says where a first prompt is being typed, or with no `project` that none is. Sending it reports any problem. */
  'editor.composing': method(
    () => ({ project: z.string().optional(), model: modelSchema.optional(), ...overrides() }),
    async ({ project, ...choices }, { app, caller, connection }) => {
      const held = project ? anticipateSession(app, caller, { project, ...choices }).catch(() => {}) : undefined;
      connection.keep('composing', held && { close: () => void held.then((standby) => standby?.close()) });
      return { ready: (await held) !== undefined };
    },
  ),
  'session.ask_again': sessionMethod(none, askAgain),
  'session.landed': sessionMethod(none, landedCommits),
  'project.uncommitted': projectMethod(none, ({ project, checkout }) => uncommittedFiles(checkout.at(project.path))),
};
