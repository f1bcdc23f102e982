import * as z from 'zod';
import { PERMISSION_MODES, REASONING_LEVELS } from '../../domain/session.ts';
import { modelSchema } from '../../domain/settings.ts';
import { oneLine } from '../../domain/text.ts';
import { changeBase } from '../../workflows/landing/change-base.ts';
import { forkSession } from '../../workflows/sessions/fork.ts';
import { createRace, createSession } from '../../workflows/sessions/create.ts';
import { requireModel } from '../../workflows/projects/models.ts';
import { openProject } from '../../workflows/projects/projects.ts';
import { skipQuestions } from '../../workflows/prompting/skipped-questions.ts';
import { answerQuestions, reply, startDraft, TITLE_LENGTH } from '../../workflows/prompting/user-prompts.ts';
import { requireAllowed, viewSession } from '../../workflows/engine/session-view.ts';
import { importConversation } from '../../workflows/turns/import.ts';
import { method, none, projectMethod, sessionMethod, view } from './method.ts';

const MOST_ENTRANTS = 16;

const images = () => z.array(z.string()).default([]);
export const overrides = () => ({
  reasoning: z.enum(REASONING_LEVELS).optional(),
  permissions: z.enum(PERMISSION_MODES).optional(),
});
const creation = () => ({
  project: z.string(),
  images: images(),
  base: z.string().optional(),
  parent: z.string().optional(),
  from: z.string().optional(),
  quoted: z.boolean().optional(),
  carry: z.array(z.string()).optional(),
  ...overrides(),
});

export const CONVERSE = {
  'session.create': method(
    () => ({
      ...creation(),
      prompt: z.string().optional(),
      model: modelSchema.optional(),
      draft: z.boolean().optional(),
      conversation: z.string().min(1).optional(),
    }),
    async ({ conversation, ...request }, { app, caller }) =>
      view(
        await (conversation
          ? importConversation(app, caller, request, conversation)
          : createSession(app, caller, request)),
      ),
  ),

  'session.race': method(
    () => ({ ...creation(), prompt: z.string(), models: z.array(modelSchema).min(2).max(MOST_ENTRANTS) }),
    async ({ models, ...request }, { app, caller }) => (await createRace(app, caller, request, models)).map(view),
  ),

  'session.fork': sessionMethod(
    () => ({ turn: z.int().min(1).optional(), model: modelSchema.optional(), prompt: z.string().optional() }),
    async (scope, request) => view(await forkSession(scope, request)),
  ),

  'session.get': sessionMethod(none, view),

  'session.list': method(
    () => ({ project: z.string().optional() }),
    async ({ project }, { app, caller }) => {
      const projectId = project === undefined ? undefined : (await openProject(app, caller, project)).project.id;
      return app.store.sessions.all(projectId).map((session) => viewSession(app, session));
    },
  ),

  'session.archive': projectMethod(
    () => ({ offset: z.int().min(0).default(0), limit: z.int().min(1) }),
    ({ project }, { offset, limit }, { app }) =>
      app.store.sessions.archive(project.id, offset, limit).map((session) => viewSession(app, session)),
  ),

  'race.list': method(
    () => ({ race: z.string() }),
    ({ race }, { app }) => app.store.sessions.inRace(race).map((session) => viewSession(app, session)),
  ),

  'session.reply': sessionMethod(
    () => ({ prompt: z.string(), images: images() }),
    (scope, prompt) => reply(scope, prompt),
  ),

  'session.answer': sessionMethod(
    () => ({ answers: z.array(z.string()) }),
    (scope, { answers }) => answerQuestions(scope, answers),
  ),

  'session.skip_questions': sessionMethod(none, skipQuestions),
  'session.start': sessionMethod(none, startDraft),

  'session.stop': sessionMethod(none, (scope) => {
    scope.app.queue.stop(scope);
    void scope.app.background.stop(`${scope.id} push`);
  }),

  'session.configure': sessionMethod(
    () => ({
      model: modelSchema.optional(),
      base: z.string().optional(),
      title: z.string().regex(/\S/, 'the title is empty').optional(),
      ...overrides(),
    }),
    async (scope, { model, base, title, reasoning, permissions }) => {
      requireAllowed(scope, 'configure');
      const chosen = model && requireModel(scope.app, scope.caller, model);
      if (base !== undefined) await changeBase(scope, base);
      const { session } = scope;
      scope.update({
        ...(title && { title: oneLine(title, TITLE_LENGTH), named: true }),
        model: chosen || session.model,
        reasoning: reasoning ?? session.reasoning,
        permissions: permissions ?? session.permissions,
        mode_before_plan: session.permissions === 'plan' ? session.mode_before_plan : session.permissions,
      });
    },
  ),
};
