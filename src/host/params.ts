import * as z from 'zod';
import type { Caller } from '../domain/caller.ts';
import { forChildren } from '../domain/environment.ts';
import { UserError } from '../domain/errors.ts';

/** Lua cannot tell an empty table from an empty list, nor leave out a nil that it was handed. */
export function table<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => {
    if (value === null || value === undefined || (Array.isArray(value) && value.length === 0)) return {};
    if (typeof value !== 'object' || Array.isArray(value)) return value;
    return Object.fromEntries(Object.entries(value).filter(([, item]) => item !== null));
  }, schema);
}

export function parse<Output>(schema: z.ZodType<Output>, input: unknown, what: string): Output {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${path.join('.')}: ${message}` : message,
  );
  throw new UserError(`Bad ${what}: ${problems.join('; ')}.`);
}

const WEEK_SECONDS = 7 * 86_400;
const seconds = (fallback: number): z.ZodType<number> => z.number().positive().max(WEEK_SECONDS).default(fallback);
const variables = table(z.record(z.string(), z.string()));

const agent = z.object({
  command: z.string().min(1).optional(),
  args: z.array(z.string()).default([]),
  env: variables,
});

const callerSchema = table(
  z.object({
    env: variables,
    config: table(
      z.object({
        agents: table(z.record(z.string().regex(/^[\w.-]+$/), table(agent))),
        templates: z.string().optional(),
        turn_timeout: seconds(4 * 3600),
        agent_idle_timeout: seconds(300),
        git_timeout: seconds(600),
        version_check: z.boolean().default(true),
      }),
    ),
  }),
);

export function parseCaller(input: unknown): Caller {
  const { env, config } = parse(callerSchema, input, 'configuration');
  return { env: forChildren(env), config };
}
