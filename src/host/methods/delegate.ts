// For the MCP server in src/client/delegation.ts. `key` stands for the session whose agent is calling.
import * as z from 'zod';
import { PERMISSION_MODES } from '../../domain/session.ts';
import { holderOf } from '../../workflows/prompting/delegation-server.ts';
import { listChildren, readChild, replyToChild, startChild } from '../../workflows/turns/delegation.ts';
import { method } from './method.ts';

export const DELEGATE = {
  'delegate.start': method(
    () => ({
      key: z.string(),
      prompt: z.string(),
      permissions: z.enum(PERMISSION_MODES).optional(),
      model: z
        .string()
        .regex(/^[^\s-][^\s/]*(\/[^\s-]\S*)?$/, 'expected the id of a model')
        .optional(),
    }),
    ({ key, ...task }) => startChild(holderOf(key), task),
  ),

  'delegate.list': method(
    () => ({ key: z.string() }),
    ({ key }) => listChildren(holderOf(key)),
  ),

  'delegate.read': method(
    () => ({ key: z.string(), id: z.string(), diff: z.boolean().default(false) }),
    ({ key, id, diff }) => readChild(holderOf(key), id, diff),
  ),

  'delegate.reply': method(
    () => ({ key: z.string(), id: z.string(), prompt: z.string() }),
    ({ key, id, prompt }) => replyToChild(holderOf(key), id, prompt),
  ),
};
