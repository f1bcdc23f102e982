import * as z from 'zod';
import type { Question, Summary } from '../domain/session.ts';

export interface AgentResponse {
  answer: string;
  questions: Question[];
  summary?: Summary;
}

export const responseSchema = z.lazy(() =>
  z.object({
    answer: z.string().default('').describe('What you have to say, in Markdown.'),
    questions: z
      .array(
        z.object({
          text: z.string().describe('One question.'),
          options: z.array(z.string()).default([]).describe('Likely answers, the best first. May be empty.'),
        }),
      )
      .default([])
      .describe('What you need to know before you can go on. Usually empty.'),
    summary: z
      .object({
        turn: z.string().describe('What changed in this turn, as a short Markdown list.'),
        session: z.string().describe('All the changes that now stand on this branch, as a short Markdown list.'),
      })
      .nullable()
      .default(null),
  }),
);

/** Draft 7, the only dialect that Claude accepts. `strict` requires every property, as OpenAI's API demands. */
export function responseJsonSchema(form: 'lenient' | 'strict'): object {
  const { $schema: _dialect, ...schema } = z.toJSONSchema(responseSchema, {
    target: 'draft-7',
    io: form === 'strict' ? 'output' : 'input',
    override: ({ jsonSchema }) => delete jsonSchema.default,
  });
  return schema;
}
