// The lines of `claude --output-format stream-json` that matter to us.
import * as z from 'zod';
import type { Usage } from '../../domain/session.ts';
import { AgentFailure, apiFailure, type FailureKind } from '../failure.ts';

const count = z.number().catch(0);
const text = z.string().catch('');
const flag = z.boolean().catch(false);
const toolInput = z.record(z.string(), z.unknown()).catch({});
const anything = z.unknown().optional();

/** A string, or blocks of which only the text matters. */
export const textContent = z
  .union([z.string(), z.array(z.object({ text }))])
  .catch('')
  .transform((content) =>
    typeof content === 'string' ? content : content.flatMap((block) => block.text || []).join('\n'),
  );

const apiUsage = z.object({
  input_tokens: count,
  output_tokens: count,
  cache_creation_input_tokens: count,
  cache_read_input_tokens: count,
});
export type ApiUsage = z.infer<typeof apiUsage>;

const modelUsage = z.object({
  inputTokens: count,
  outputTokens: count,
  cacheReadInputTokens: count,
  cacheCreationInputTokens: count,
  costUSD: count,
  contextWindow: count,
});

const result = z.object({
  type: z.literal('result'),
  subtype: text,
  session_id: text,
  is_error: flag,
  result: text,
  errors: z.array(z.string()).catch([]),
  api_error_status: z.number().nullish().catch(undefined),
  structured_output: anything,
  usage: apiUsage.optional(),
  modelUsage: z.record(z.string(), modelUsage).catch({}),
  model_usage_since_last_result: z.record(z.string(), modelUsage).optional(),
  total_cost_usd: z.number().optional(),
});

const system = z.object({
  type: z.literal('system'),
  subtype: z.string(),
  session_id: text,
  sandbox_enabled: z.boolean().optional(),
  mcp_servers: z.array(z.object({ name: text, status: text })).catch([]),
  status: text,
  attempt: count,
  max_retries: count,
  error: text,
  original_model: text,
  fallback_model: text,
  tool_use_id: text,
  level: text,
  content: text,
  compact_metadata: z.object({ post_tokens: count }).optional(),
});

const streamEvent = z.object({
  type: z.literal('stream_event'),
  parent_tool_use_id: text,
  event: z.object({
    type: z.string(),
    index: count,
    message: z.object({ id: text, model: text, usage: apiUsage.optional() }).optional(),
    usage: apiUsage.optional(),
    content_block: z.object({ name: text }).optional(),
    delta: z.object({ text: z.string(), thinking: z.string(), partial_json: z.string() }).partial().optional(),
  }),
});

export const claudeMessage = z.discriminatedUnion('type', [
  streamEvent,
  result,
  system,
  z.object({
    type: z.literal('assistant'),
    error: text,
    uuid: text,
    parent_tool_use_id: text,
    message: z.object({
      id: text,
      model: text,
      usage: apiUsage.optional().catch(undefined),
      content: z.array(z.object({ type: text, id: text, text, thinking: text, name: text, input: toolInput })),
    }),
  }),
  z.object({
    type: z.literal('user'),
    uuid: text,
    parent_tool_use_id: text,
    message: z.object({ content: z.array(z.object({ tool_use_id: text, content: textContent, is_error: flag })) }),
    tool_use_result: anything,
    tool_result_meta: z.array(z.object({ non_execution_kind: text })).catch([]),
  }),
  z.object({ type: z.literal('rate_limit_event'), rate_limit_info: z.object({ status: text, resetsAt: count }) }),
  z.object({ type: z.literal('command_lifecycle'), command_uuid: z.string(), state: z.string() }),
  z.object({
    type: z.literal('control_request'),
    request_id: z.string(),
    request: z.object({
      subtype: text,
      tool_name: text,
      tool_use_id: text,
      input: toolInput,
      decision_reason_type: text,
      matched_ask_rule: anything,
    }),
  }),
  z.object({ type: z.literal('control_cancel_request'), request_id: z.string() }),
  z.object({
    type: z.literal('control_response'),
    response: z.object({ subtype: text, request_id: z.string(), error: text, response: anything }),
  }),
]);

export type AnyMessage = z.infer<typeof claudeMessage>;
export type Message<Type> = Extract<AnyMessage, { type: Type }>;

export function inputTokens(usage: ApiUsage): number {
  return usage.input_tokens + usage.cache_creation_input_tokens + usage.cache_read_input_tokens;
}

/** `usage` leaves out subagents and compaction, and `total_cost_usd` adds up across turns: they serve an older CLI. */
export function usageOf(message: Message<'result'>, resumed: boolean): Usage {
  const { usage, model_usage_since_last_result: models, total_cost_usd: total } = message;
  if (!models)
    return {
      input: usage ? inputTokens(usage) : 0,
      output: usage?.output_tokens ?? 0,
      cost: resumed ? undefined : total,
    };
  const sum = (part: (model: z.infer<typeof modelUsage>) => number): number =>
    Object.values(models).reduce((all, model) => all + part(model), 0);
  return {
    input: sum((model) => model.inputTokens + model.cacheReadInputTokens + model.cacheCreationInputTokens),
    output: sum((model) => model.outputTokens),
    cost: sum((model) => model.costUSD),
  };
}

const FAILURES = new Map<string, FailureKind>([
  ['authentication_failed', 'login'],
  ['rate_limit', 'limit'],
  ['billing_error', 'credit'],
  ['model_not_found', 'model'],
  ['server_error', 'service'],
]);

/** `code` comes from the assistant message before the result. */
export function failureOf(message: Message<'result'>, code: string): AgentFailure {
  const detail = message.result || message.errors.join('\n') || message.subtype;
  const kind = FAILURES.get(code);
  return kind ? new AgentFailure(kind, detail) : apiFailure(message.api_error_status, detail);
}
