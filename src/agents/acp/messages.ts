// The messages of the Agent Client Protocol, version 1, that matter to us. A field that does not fit counts as absent.
import * as z from 'zod';
import { AgentFailure, apiFailure } from '../failure.ts';
import { CLIENT_INFO, type ResponseError, type Rpc } from '../rpc.ts';

const AUTH_REQUIRED = -32000;
const text = z.string().catch('');
const flag = z.boolean().catch(false);
const maybe = <Type extends z.ZodType>(type: Type) => type.optional().catch(undefined);
const loose = <Shape extends z.ZodRawShape>(shape: Shape) => maybe(z.object(shape));
const listOf = <Shape extends z.ZodRawShape>(shape: Shape) => maybe(z.array(z.object(shape)));

const greeting = z.object({
  agentInfo: loose({ name: text }),
  agentCapabilities: loose({
    loadSession: flag,
    promptCapabilities: loose({ image: flag }),
    sessionCapabilities: loose({ list: loose({}) }),
  }),
  _meta: loose({ steering: loose({ supported: flag }) }),
});
export type Greeting = z.infer<typeof greeting>;

/** `authenticate` is never called: Gemini would rewrite the user's settings, and might drop their login. */
export function greet(rpc: Rpc): Promise<Greeting> {
  return rpc.call('initialize', { protocolVersion: 1, clientCapabilities: {}, clientInfo: CLIENT_INFO }, greeting);
}

const choice = z.object({ value: text, name: text, description: text });
/** Choices may come in groups. */
const choices = z
  .array(choice.extend({ options: maybe(z.array(choice)) }))
  .transform((all) => all.flatMap((each) => each.options ?? each).filter(({ value }) => value))
  .catch([]);
const configOptions = listOf({ id: text, category: text, currentValue: text, options: choices });

export const sessionState = z.object({
  models: loose({
    currentModelId: text,
    availableModels: z.array(z.object({ modelId: z.string(), name: text, description: text })),
  }),
  modes: loose({ currentModeId: text, availableModes: z.array(z.object({ id: z.string() })) }),
  configOptions,
});
export type SessionState = z.infer<typeof sessionState>;
export const newSession = sessionState.extend({ sessionId: z.string() });

export const sessionList = z.object({
  sessions: z.array(z.object({ sessionId: z.string(), title: text, updatedAt: text })),
});

const tokens = loose({ inputTokens: z.int().min(0), outputTokens: z.int().min(0) });
const todoList = listOf({ content: z.string(), status: text });
const exitCode = maybe(z.int());
const meta = loose({
  reset: flag,
  usage: tokens,
  parentToolCallId: text,
  claudeCode: loose({ parentToolUseId: text }),
  terminal_output: loose({ data: text }),
  terminal_exit: loose({ exit_code: exitCode }),
});

const toolCall = z.object({
  toolCallId: text,
  title: text,
  kind: text,
  status: text,
  content: listOf({ type: text, content: loose({ text }), path: text, oldText: maybe(z.string()), newText: text }),
  locations: listOf({ path: z.string(), line: maybe(z.int().min(1)) }),
  rawInput: maybe(z.record(z.string(), z.unknown())),
  rawOutput: loose({ output: maybe(z.string()), exitCode, exit_code: exitCode, metadata: loose({ exit: exitCode }) }),
  _meta: meta,
});
export type ToolCall = z.infer<typeof toolCall>;

/** The names that agents give to the inputs of their tools. */
export const toolInput = z.object({
  command: maybe(z.union([z.string(), z.array(z.string())])),
  ...{ pattern: text, query: text, url: text, diff: text, description: text, subagent_type: text },
  ...{ file_path: text, filePath: text, path: text },
  ...{ content: maybe(z.string()), oldString: maybe(z.string()), newString: text },
  todos: todoList,
});

const about = <Name extends string, Shape extends z.ZodRawShape>(name: Name, shape: Shape) =>
  z.object({ sessionUpdate: z.literal(name), ...shape });
const chunk = { content: z.object({ text }).catch({ text: '' }), messageId: text, _meta: meta };

export const sessionUpdate = z.object({
  sessionId: z.string(),
  update: z.discriminatedUnion('sessionUpdate', [
    about('user_message_chunk', chunk),
    about('agent_message_chunk', chunk),
    about('agent_thought_chunk', chunk),
    about('tool_call', toolCall.shape),
    about('tool_call_update', toolCall.shape),
    about('plan', { entries: todoList }),
    about('usage_update', {
      used: z.number().min(0),
      size: z.number().min(0),
      cost: loose({ amount: z.number(), currency: z.literal('USD') }),
    }),
    about('available_commands_update', {
      availableCommands: z.array(z.object({ name: z.string(), description: text, input: loose({ hint: text }) })),
    }),
    about('current_mode_update', { currentModeId: z.string() }),
    about('config_option_update', { configOptions }),
    about('compaction_update', { status: text }),
    about('notice', { title: text, description: text }),
  ]),
});
export type Update = z.infer<typeof sessionUpdate>['update'];
export type Chunk = Extract<Update, { messageId: string }>;

export const permissionRequest = z.object({
  toolCall,
  options: z.array(z.object({ optionId: z.string(), kind: z.string() })),
});

export const promptResult = z.object({ stopReason: z.string(), usage: tokens });
export const steerResult = z.object({ outcome: text });

const errorData = z.object({ details: z.string() });

/** Gemini puts the HTTP status in `code`. Others give an internal error, with the API's words in `message` or `data`. */
export function failureOf({ code, message, data }: ResponseError<unknown>): AgentFailure {
  const detail = errorData.safeParse(data).data?.details ?? message.replace(/^Internal error: /, '');
  if (code === AUTH_REQUIRED) return new AgentFailure('login', detail);
  return code > 0 ? apiFailure(code, detail) : failureIn(detail);
}

export function failureIn(words: string): AgentFailure {
  const status = /(?:^|\b(?:HTTP|status|error):? )([45]\d\d)\b/i.exec(words.slice(0, 500))?.[1];
  return apiFailure(status ? Number(status) : undefined, words);
}

export function failureOfStop(reason: string): AgentFailure {
  if (reason === 'max_tokens') return new AgentFailure('overflow', '');
  if (reason === 'max_turn_requests')
    return new AgentFailure('other', 'It was repeating itself, or took too many steps.');
  return new AgentFailure('other', `It ended the turn early, giving the reason "${reason}".`);
}
