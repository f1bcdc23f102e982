// Watching and steering a turn, and the agent's own set-up.
import * as z from 'zod';
import { modelSchema } from '../../domain/settings.ts';
import { describeAgentSetup } from '../../workflows/prompting/agent-setup.ts';
import { decideApproval } from '../../workflows/prompting/approvals.ts';
import { approvePlan } from '../../workflows/prompting/plans.ts';
import { listCommands } from '../../workflows/prompting/slash-commands.ts';
import { steer } from '../../workflows/prompting/steering.ts';
import { readOutput, readTranscript } from '../../workflows/prompting/transcript.ts';
import { editWaiting, readWaiting, takeBack, takeReturned } from '../../workflows/prompting/user-prompts.ts';
import { listConversations } from '../../workflows/turns/import.ts';
import { endTerminal, openTerminal } from '../../workflows/turns/terminal.ts';
import { method, none, projectMethod, scopeOf, sessionMethod } from './method.ts';

const REASON_CHARACTERS = 20_000;

export const TURN = {
  'session.transcript': method(
    () => ({
      id: z.string(),
      before: z.int().min(0).optional(),
      after: z.int().min(0).optional(),
      limit: z.int().min(1).optional(),
      characters: z.int().min(1).optional(),
      follow: z.boolean().optional(),
    }),
    ({ id, follow, ...page }, call) => {
      const { app } = scopeOf(call, id);
      if (follow) call.connection.outbox?.follow(id);
      return readTranscript(app, id, page);
    },
  ),

  'session.unfollow': method(
    () => ({ id: z.string() }),
    ({ id }, { connection }) => (connection.outbox?.unfollow(id), { id }),
  ),

  'session.output': sessionMethod(
    () => ({ entry: z.int() }),
    ({ app, id }, { entry }) => readOutput(app, id, entry),
  ),

  'session.steer': sessionMethod(
    () => ({ prompt: z.string(), images: z.array(z.string()).default([]) }),
    (scope, { prompt, images }) => steer(scope, { prompt, images }),
  ),

  'session.queued': sessionMethod(
    () => ({ operation: z.int() }),
    (scope, { operation }) => readWaiting(scope, operation),
  ),

  'session.requeue': sessionMethod(
    () => ({ operation: z.int(), prompt: z.string() }),
    (scope, { operation, prompt }) => editWaiting(scope, operation, prompt),
  ),

  'session.unqueue': sessionMethod(
    () => ({ operation: z.int() }),
    (scope, { operation }) => takeBack(scope, operation),
  ),

  'session.take_returned': sessionMethod(none, takeReturned),

  'session.approve': sessionMethod(
    () => ({
      approval: z.int(),
      allow: z.boolean(),
      always: z.boolean().optional(),
      reason: z.string().max(REASON_CHARACTERS).optional(),
    }),
    (scope, { approval, ...decision }) => decideApproval(scope, approval, decision),
  ),

  'session.approve_plan': sessionMethod(
    () => ({ text: z.string().optional() }),
    (scope, { text }) => approvePlan(scope, text),
  ),

  'session.terminal': method(
    () => ({ id: z.string() }),
    ({ id }, call) => openTerminal(scopeOf(call, id), call.connection.gone),
  ),

  'session.terminal_end': sessionMethod(none, endTerminal),

  'command.list': projectMethod(
    () => ({ id: z.string().optional(), model: modelSchema.optional() }),
    (opened, { id, model }, call) =>
      listCommands(call.app, call.caller, opened, model ?? (id === undefined ? id : scopeOf(call, id).session.model)),
  ),

  'conversation.list': projectMethod(none, ({ project, top }, _, { app, caller }) =>
    listConversations(app, caller, top ?? project.path),
  ),

  'project.health': projectMethod(none, (opened, _, { app, caller }) => describeAgentSetup(app, caller, opened)),
};
