// The messages of `codex app-server` that matter to us.
import * as z from 'zod';
import { AgentFailure, apiFailure, type FailureKind } from '../failure.ts';

const text = z.string().catch('');
const texts = z.array(z.object({ text })).catch([]);
const turnError = z.object({ message: text, additionalDetails: text, codexErrorInfo: z.unknown().optional() });

export const item = z.object({
  ...{ type: z.string(), id: text, status: text },
  // Messages
  ...{ text, phase: text, delivery: text, clientId: text, content: texts },
  summary: z.array(z.string()).catch([]),
  questions: z.array(z.object({ title: text })).catch([]),
  // Commands and changes
  command: text,
  commandActions: z.array(z.object({ type: text, path: text })).catch([]),
  aggregatedOutput: z.string().optional().catch(undefined),
  exitCode: z.int().min(0).optional().catch(undefined),
  changes: z.array(z.object({ path: text, diff: text, kind: z.object({ type: text, move_path: text }) })).catch([]),
  // Other tools
  ...{ server: text, tool: text, query: text, path: text },
  result: z.object({ content: texts }).optional().catch(undefined),
  error: z.object({ message: text }).optional().catch(undefined),
  // Subagents
  ...{ prompt: text, kind: text, agentThreadId: text, agentPath: text },
  receiverThreadIds: z.array(z.string()).catch([]),
});
export type Item = z.infer<typeof item>;

function about<Method extends string, Shape extends z.ZodRawShape>(method: Method, shape: Shape) {
  return z.object({ method: z.literal(method), params: z.object({ threadId: text, ...shape }) });
}

const limitWindow = z.object({ usedPercent: z.number(), resetsAt: z.number() }).optional().catch(undefined);
const delta = { itemId: z.string(), delta: z.string() };

export const notification = z.discriminatedUnion('method', [
  about('turn/started', { turn: z.object({ id: z.string() }) }),
  about('turn/completed', { turn: z.object({ status: z.string(), error: turnError.nullish() }) }),
  about('turn/plan/updated', { plan: z.array(z.object({ step: text, status: text })) }),
  about('item/started', { item }),
  about('item/completed', { item }),
  about('item/agentMessage/delta', delta),
  about('item/commandExecution/outputDelta', delta),
  about('item/reasoning/summaryTextDelta', delta),
  about('item/reasoning/summaryPartAdded', { itemId: z.string(), summaryIndex: z.number() }),
  about('hook/completed', { run: z.object({ eventName: text, status: text, entries: texts }) }),
  about('error', { error: turnError, willRetry: z.boolean() }),
  about('account/rateLimits/updated', { rateLimits: z.object({ primary: limitWindow, secondary: limitWindow }) }),
  about('warning', { message: text }),
  about('configWarning', { summary: text, details: text }),
  about('mcpServer/startupStatus/updated', { name: text, status: text, error: text }),
  about('thread/tokenUsage/updated', {
    turnId: text,
    tokenUsage: z.object({
      total: z.object({ inputTokens: z.number(), outputTokens: z.number() }),
      last: z.object({ inputTokens: z.number(), outputTokens: z.number(), totalTokens: z.number() }),
      modelContextWindow: z.number().catch(0),
    }),
  }),
]);
export type Notification = z.infer<typeof notification>;

export const request = z.object({
  ...{ threadId: text, itemId: text, command: text, reason: text, serverName: text },
  _meta: z.object({ codex_approval_kind: text, tool_name: text, tool_params: z.unknown().optional() }).nullish(),
});
export type Request = z.infer<typeof request>;

/** Notes and questions in mid-turn are marked `final_answer` too, but have a `delivery`. */
export function isFinalMessage({ type, delivery, phase }: Item): boolean {
  return type === 'agentMessage' && !delivery && (phase === '' || phase === 'final_answer');
}

/** What it has to say of the set-up. Its word on an untrusted folder is left out, as we give our own. */
export function warningIn({ method, params }: Notification): { about: string; text: string } | undefined {
  if (method === 'mcpServer/startupStatus/updated' && params.status === 'failed') {
    const problem = `Codex's MCP server ${params.name} did not start.`;
    return { about: problem, text: `${problem} ${params.error}` };
  }
  const said =
    method === 'warning' ? params.message : method === 'configWarning' && `${params.summary} ${params.details}`;
  return said && !said.startsWith('Project-local config') ? { about: said.trim(), text: said } : undefined;
}

const FAILURES = new Map<unknown, FailureKind>([
  ['unauthorized', 'login'],
  ['usageLimitExceeded', 'limit'],
  ['rateLimitExceeded', 'limit'],
  ['modelNotFound', 'model'],
  ['contextWindowExceeded', 'overflow'],
  ['internalServerError', 'service'],
  ['serverOverloaded', 'service'],
]);
const httpInfo = z.record(z.string(), z.object({ httpStatusCode: z.number().nullable() }));

export function failureOf({ message, codexErrorInfo }: z.infer<typeof turnError>): AgentFailure {
  const [http] = Object.values(httpInfo.safeParse(codexErrorInfo).data ?? {});
  const kind = http?.httpStatusCode === null ? 'service' : FAILURES.get(codexErrorInfo);
  return kind ? new AgentFailure(kind, message) : apiFailure(http?.httpStatusCode, message);
}
