// The messages of the Agent Client Protocol, version 1, that matter to us.
import * as z from 'zod';
import type { ModelInfo } from '../contract.ts';
import type { Permission } from '../events.ts';
import { AgentFailure, apiFailure } from '../failure.ts';
import { CLIENT_INFO, type ResponseError, type Rpc } from '../rpc.ts';

const AUTH_REQUIRED = -32000;
const text = z.string().catch('');
const flag = z.boolean().catch(false);

const initialized = z.object({
  agentCapabilities: z
    .object({ loadSession: flag, promptCapabilities: z.object({ image: flag }).optional() })
    .optional(),
});
export type Capabilities = z.infer<typeof initialized>['agentCapabilities'];

/** `authenticate` is never called: Gemini would rewrite the user's settings, and might drop their login. */
export async function greet(rpc: Rpc): Promise<Capabilities> {
  const params = { protocolVersion: 1, clientCapabilities: {}, clientInfo: CLIENT_INFO };
  return (await rpc.call('initialize', params, initialized)).agentCapabilities;
}

const choice = z.object({ value: text, name: text, description: text });
// Agents offer their models in one of two ways.
export const sessionState = z.object({
  models: z
    .object({
      currentModelId: text,
      availableModels: z.array(z.object({ modelId: z.string(), name: text, description: text })),
    })
    .nullish(),
  configOptions: z
    .array(z.object({ id: text, category: text, currentValue: text, options: z.array(choice).catch([]) }))
    .catch([]),
});
export const newSession = sessionState.extend({ sessionId: z.string() });

export interface ModelChoice {
  current: string;
  available: ModelInfo[];
  /** Set when the model is a configuration option. */
  configId?: string;
}

export function modelChoiceOf({ models, configOptions }: z.infer<typeof sessionState>): ModelChoice | undefined {
  const option = configOptions.find(({ category }) => category === 'model');
  const info = (id: string, { name, description }: { name: string; description: string }): ModelInfo => ({
    id,
    name: name || id,
    description: description || undefined,
  });
  if (models) {
    return {
      current: models.currentModelId,
      available: models.availableModels.map((each) => info(each.modelId, each)),
    };
  }
  const available = option?.options.filter(({ value }) => value).map((each) => info(each.value, each)) ?? [];
  return option && { current: option.currentValue, available, configId: option.id };
}

const toolCall = z.object({
  toolCallId: text,
  title: text,
  kind: text,
  content: z.array(z.object({ type: text, path: text, oldText: text, newText: text })).catch([]),
  rawInput: z.unknown().optional(),
});
export type ToolCall = z.infer<typeof toolCall>;

export const sessionUpdate = z.object({
  sessionId: z.string(),
  update: z.object({
    sessionUpdate: z.string(),
    content: z.object({ text }).catch({ text: '' }),
    toolCallId: text,
    title: text,
    kind: text,
    _meta: z.object({ reset: flag }).nullish(),
  }),
});
export type Update = z.infer<typeof sessionUpdate>['update'];

export const permissionRequest = z.object({
  toolCall,
  options: z.array(z.object({ optionId: z.string(), kind: z.string() })),
});

export const promptResult = z.object({
  stopReason: z.string(),
  usage: z
    .object({ inputTokens: z.int().min(0), outputTokens: z.int().min(0) })
    .nullish()
    .catch(undefined),
});

export function describeTool(kind: string, title: string): string {
  return kind === 'execute' ? `Running ${title}` : title;
}

export function describeApproval({ title, kind, content, rawInput }: ToolCall): Permission {
  const changes = content
    .filter(({ type }) => type === 'diff')
    .map(({ path, oldText, newText }) => describeChange(path, oldText, newText));
  const input = changes.length === 0 && rawInput ? [JSON.stringify(rawInput, null, 2)] : [];
  return { title: describeTool(kind, title || 'Using a tool'), detail: [title, ...changes, ...input].join('\n\n') };
}

/** Agents send both versions whole; the lines that they share at either end are left out. */
function describeChange(path: string, oldText: string, newText: string): string {
  const [before = [], after = []] = [oldText, newText].map((each) => (each ? each.replace(/\n$/, '').split('\n') : []));
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const marked = (lines: string[], mark: string): string[] =>
    lines.slice(head, lines.length - tail).map((line) => mark + line);
  return [`${path}:${head + 1}`, ...marked(before, '-'), ...marked(after, '+')].join('\n');
}

const errorData = z.object({ details: z.string() });

/** Gemini puts the HTTP status in `code`, and the reason for an internal error in `data`. */
export function failureOf({ code, message, data }: ResponseError<unknown>): AgentFailure {
  const detail = errorData.safeParse(data).data?.details ?? message;
  return code === AUTH_REQUIRED ? new AgentFailure('login', detail) : apiFailure(code, detail);
}

export function failureOfStop(reason: string): AgentFailure {
  if (reason === 'max_tokens') return new AgentFailure('overflow', '');
  if (reason === 'max_turn_requests')
    return new AgentFailure('other', 'It was repeating itself, or took too many steps.');
  return new AgentFailure('other', `It ended the turn early, giving the reason "${reason}".`);
}
