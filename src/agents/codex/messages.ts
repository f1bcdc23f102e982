// The messages of `codex app-server` that matter to us.
import * as z from 'zod';
import type { ChannelEvent, Permission } from '../events.ts';
import { AgentFailure, apiFailure, type FailureKind } from '../failure.ts';

const text = z.string().catch('');
const turnError = z.object({ message: text, additionalDetails: text, codexErrorInfo: z.unknown().optional() });

const item = z.object({
  type: z.string(),
  id: text,
  text,
  phase: text,
  delivery: text,
  command: text,
  commandActions: z.array(z.object({ command: text })).catch([]),
  changes: z.array(z.object({ path: text, diff: text })).catch([]),
  summary: z.array(z.string()).catch([]),
  questions: z.array(z.object({ title: text })).catch([]),
  server: text,
  tool: text,
  query: text,
});
export type Item = z.infer<typeof item>;

function about<Method extends string, Shape extends z.ZodRawShape>(method: Method, shape: Shape) {
  return z.object({ method: z.literal(method), params: z.object({ threadId: z.string(), ...shape }) });
}

export const notification = z.discriminatedUnion('method', [
  about('turn/started', { turn: z.object({ id: z.string() }) }),
  about('turn/completed', { turn: z.object({ status: z.string(), error: turnError.nullish() }) }),
  about('item/started', { item }),
  about('item/completed', { item }),
  about('error', { error: turnError, willRetry: z.boolean() }),
  about('thread/tokenUsage/updated', {
    turnId: text,
    tokenUsage: z.object({ total: z.object({ inputTokens: z.number(), outputTokens: z.number() }) }),
  }),
]);
export type Notification = z.infer<typeof notification>;

export const approvalParams = z.object({ itemId: text, command: text, reason: text });

export function eventOfStarted({
  id,
  type,
  command,
  commandActions,
  changes,
  server,
  tool,
  query,
}: Item): (ChannelEvent & { text: string }) | undefined {
  // `command` is wrapped in `bash -lc`; a lone action holds it as the model wrote it.
  const typed = commandActions.length === 1 ? commandActions[0]?.command : undefined;
  if (type === 'commandExecution') return { type: 'tool', id, text: `Running ${typed || command}` };
  if (type === 'fileChange') return { type: 'tool', id, text: `Editing ${changes.map(({ path }) => path).join(', ')}` };
  if (type === 'mcpToolCall') return { type: 'tool', id, text: `Using ${server} ${tool}` };
  if (type === 'webSearch') return { type: 'tool', id, text: `Searching the web ${query && `for ${query}`}` };
  if (type === 'contextCompaction') return { type: 'progress', text: 'Compacting the conversation' };
  return undefined;
}

export function describeApproval({ command, reason }: z.infer<typeof approvalParams>, subject?: Item): Permission {
  const patches = subject?.changes.map(({ path, diff }) => `${path}\n${diff}`) ?? [];
  const title = (subject && eventOfStarted(subject)?.text) ?? (command ? `Running ${command}` : 'Changing files');
  return { title, detail: [command, ...patches, reason].filter(Boolean).join('\n\n') };
}

/** Notes and questions in mid-turn are marked `final_answer` too, but have a `delivery`. */
export function isFinalMessage({ type, delivery, phase }: Item): boolean {
  return type === 'agentMessage' && !delivery && (phase === '' || phase === 'final_answer');
}

export function eventOfCompleted({ id, type, text: said, summary, questions }: Item): ChannelEvent | undefined {
  if (/^(commandExecution|fileChange|mcpToolCall|webSearch)$/.test(type)) return { type: 'tool', id, state: 'done' };
  if (type === 'reasoning') return { type: 'progress', text: summary.at(-1) ?? '' };
  if (type !== 'agentMessage') return undefined;
  if (questions.length === 0) return { type: 'progress', text: said };
  return { type: 'notice', text: `Codex asked, without waiting: ${questions.map(({ title }) => title).join(' ')}` };
}

const FAILURES = new Map<unknown, FailureKind>([
  ['unauthorized', 'login'],
  ['usageLimitExceeded', 'limit'],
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
