// The lines of `claude --output-format stream-json` that matter to us.
import * as z from 'zod';
import type { ApprovalRequest, Usage } from '../../domain/session.ts';
import { AgentFailure, apiFailure, type FailureKind } from '../failure.ts';

const count = z.number().catch(0);
const text = z.string().catch('');
const toolInput = z.record(z.string(), z.unknown()).catch({});

const result = z.object({
  type: z.literal('result'),
  subtype: text,
  is_error: z.boolean().catch(false),
  result: text,
  errors: z.array(z.string()).catch([]),
  api_error_status: z.number().nullish().catch(undefined),
  structured_output: z.unknown().optional(),
  usage: z
    .object({
      input_tokens: count,
      output_tokens: count,
      cache_creation_input_tokens: count,
      cache_read_input_tokens: count,
    })
    .optional(),
  model_usage_since_last_result: z.record(z.string(), z.object({ costUSD: count })).optional(),
  total_cost_usd: z.number().optional(),
});

export const claudeMessage = z.discriminatedUnion('type', [
  result,
  z.object({
    type: z.literal('system'),
    subtype: z.string(),
    session_id: text,
    sandbox_enabled: z.boolean().optional(),
    status: text,
    attempt: count,
    max_retries: count,
    error: text,
    original_model: text,
    fallback_model: text,
  }),
  z.object({
    type: z.literal('assistant'),
    error: text,
    message: z.object({
      content: z.array(z.object({ type: text, text, thinking: text, name: text, input: toolInput })),
    }),
  }),
  z.object({ type: z.literal('user'), message: z.object({ content: z.array(z.object({ content: text })) }) }),
  z.object({
    type: z.literal('control_request'),
    request_id: z.string(),
    request: z.object({ subtype: text, tool_name: text, input: toolInput }),
  }),
]);

export type Message<Type> = Extract<z.infer<typeof claudeMessage>, { type: Type }>;

/** `total_cost_usd` adds up across resumes, so it serves only for a first turn. */
export function usageOf(message: Message<'result'>, resumed: boolean): Usage {
  const { usage, model_usage_since_last_result: models, total_cost_usd: total } = message;
  const input = usage ? usage.input_tokens + usage.cache_creation_input_tokens + usage.cache_read_input_tokens : 0;
  const cost = models && Object.values(models).reduce((sum, { costUSD }) => sum + costUSD, 0);
  return { input, output: usage?.output_tokens ?? 0, cost: cost ?? (resumed ? undefined : total) };
}

const FAILURES = new Map<string, FailureKind>([
  ['authentication_failed', 'login'],
  ['rate_limit', 'limit'],
  ['billing_error', 'limit'],
  ['model_not_found', 'model'],
  ['server_error', 'service'],
]);

/** `code` comes from the assistant message before the result. */
export function failureOf(message: Message<'result'>, code: string): AgentFailure {
  const detail = message.result || message.errors.join('\n') || message.subtype;
  const kind = FAILURES.get(code);
  return kind ? new AgentFailure(kind, detail) : apiFailure(message.api_error_status, detail);
}

const TOOLS = new Map([
  ['Bash', ['Running', 'command']],
  ['Read', ['Reading', 'file_path']],
  ['Edit', ['Editing', 'file_path']],
  ['Write', ['Writing', 'file_path']],
  ['NotebookEdit', ['Editing', 'notebook_path']],
  ['Glob', ['Finding', 'pattern']],
  ['Grep', ['Searching for', 'pattern']],
  ['WebFetch', ['Fetching', 'url']],
  ['WebSearch', ['Searching the web for', 'query']],
]);

export function describeTool(name: string, input: Record<string, unknown>): string {
  const [verb, field = ''] = TOOLS.get(name) ?? [];
  return verb && typeof input[field] === 'string' ? `${verb} ${input[field]}` : `Using ${name}`;
}

export function describeApproval(name: string, input: Record<string, unknown>): ApprovalRequest {
  const title = describeTool(name, input);
  if (name === 'Bash') return { title, detail: String(input.command) };
  const fields = Object.entries(input).map(
    ([key, value]) => `${key}:\n${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return { title, detail: fields.join('\n\n') };
}
