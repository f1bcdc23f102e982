// Claude's tools, in our terms.
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { LIMITS } from '../../domain/limits.ts';
import type { ToolKind } from '../../domain/transcript.ts';
import { diffOfHunks, unifiedDiff } from '../diffs.ts';
import type { Permission, ToolReport } from '../events.ts';
import { textContent } from './messages.ts';

export interface ToolUse {
  id: string;
  name: string;
  input: Record<string, unknown>;
}

export interface ToolResult {
  text: string;
  failed: boolean;
  denied: boolean;
  /** Claude's own account of it, which differs from tool to tool. */
  detail: unknown;
}

const TOOLS = new Map<string, { kind: ToolKind; field: string; verb: string; name?: string }>([
  ['Bash', { kind: 'execute', field: 'command', verb: 'Running' }],
  ['Read', { kind: 'read', field: 'file_path', verb: 'Reading' }],
  ['Edit', { kind: 'edit', field: 'file_path', verb: 'Editing' }],
  ['Write', { kind: 'edit', field: 'file_path', verb: 'Writing', name: 'Write' }],
  ['NotebookEdit', { kind: 'edit', field: 'notebook_path', verb: 'Editing' }],
  ['Glob', { kind: 'search', field: 'pattern', verb: 'Finding', name: 'Find' }],
  ['Grep', { kind: 'search', field: 'pattern', verb: 'Searching for' }],
  ['WebFetch', { kind: 'fetch', field: 'url', verb: 'Fetching' }],
  ['WebSearch', { kind: 'fetch', field: 'query', verb: 'Searching the web for', name: 'Web' }],
  ['Agent', { kind: 'agent', field: 'description', verb: 'Delegating' }],
  ['Skill', { kind: 'other', field: 'skill', verb: 'Using the skill', name: 'Skill' }],
]);
const SERVER_TOOL = /^mcp__(.+?)__(.+)$/;
const EXIT_CODE = /^Exit code (\d+)\n?/;

const stringOf = (value: unknown): string => (typeof value === 'string' ? value : '');

export function describeUse({ id, name, input }: ToolUse, cwd: string): ToolReport & { text: string } {
  const [, server, tool] = SERVER_TOOL.exec(name) ?? [];
  if (server) return { id, kind: 'mcp', name: server, subject: tool, text: `Using ${server} ${tool}` };
  const known = TOOLS.get(name);
  if (!known) return { id, kind: 'other', name, subject: '', text: `Using ${name}` };
  const subject = stringOf(input[known.field]);
  const path = known.field.endsWith('_path') && subject ? resolve(cwd, subject) : undefined;
  const line = typeof input.offset === 'number' && path ? input.offset : undefined;
  return { id, kind: known.kind, name: known.name, subject, text: `${known.verb} ${subject}`, path, line };
}

const number = z.number();
const hunk = z.object({
  oldStart: number,
  oldLines: number,
  newStart: number,
  newLines: number,
  lines: z.array(z.string()),
});
const edited = z.object({ structuredPatch: z.array(hunk) });
const delegated = z.object({ content: textContent });
const ran = z.object({
  stdout: z.string(),
  stderr: z.string(),
  interrupted: z.boolean().catch(false),
  /** All of an output of which `stdout` is only the start. */
  persistedOutputPath: z.string().optional(),
});

export function describeResult(use: ToolUse, { text, failed, denied, detail }: ToolResult, cwd: string): ToolReport {
  const { id, kind, path = '' } = describeUse(use, cwd);
  const output = text.replace(/^<tool_use_error>|<\/tool_use_error>$/g, '');
  if (denied) return { id, state: 'denied', output };
  if (failed) {
    const code = kind === 'execute' ? EXIT_CODE.exec(output) : null;
    return {
      id,
      state: 'failed',
      output: output.slice(code?.[0].length),
      exit_code: code ? Number(code[1]) : undefined,
    };
  }
  if (kind === 'read') return { id, state: 'done' };
  if (kind === 'edit') return { id, state: 'done', ...describeEdit(use, path, detail) };
  if (kind === 'agent') return { id, state: 'done', output: delegated.safeParse(detail).data?.content ?? output };
  const command = ran.safeParse(detail).data;
  if (!command) return { id, state: 'done', output };
  const printed = [command.stdout, command.stderr].filter(Boolean).join('\n');
  return {
    id,
    state: command.interrupted ? 'failed' : 'done',
    output: printed,
    ...readSaved(command.persistedOutputPath),
  };
}

/** Both ends of the file, and how much lies between them. */
function readSaved(path: string | undefined): Pick<ToolReport, 'output' | 'skipped' | 'moreOutput'> {
  try {
    const stats = path ? statSync(path) : undefined;
    if (!path || !stats?.isFile()) return {};
    const half = LIMITS.toolOutputCharacters / 2;
    if (stats.size <= 2 * half) return { output: readFileSync(path, 'utf8') };
    const file = openSync(path, 'r');
    const [output, moreOutput] = [0, stats.size - half].map((position) => {
      const buffer = Buffer.alloc(half);
      return buffer.toString('utf8', 0, readSync(file, buffer, 0, half, position));
    });
    closeSync(file);
    return { output, skipped: stats.size - 2 * half, moreOutput };
  } catch {
    return {};
  }
}

function describeEdit({ input }: ToolUse, path: string, detail: unknown): Pick<ToolReport, 'diff' | 'line'> {
  const hunks = edited.safeParse(detail).data?.structuredPatch ?? [];
  const [first] = hunks;
  if (first)
    return { diff: diffOfHunks(path, hunks), line: first.newStart + first.lines.findIndex((line) => line[0] !== ' ') };
  const after = stringOf(input.content ?? input.new_string ?? input.new_source);
  return { diff: unifiedDiff(path, stringOf(input.old_string), after) };
}

export function describePermission(use: ToolUse, cwd: string): Permission {
  const { id: tool, text: title, kind, path, name, subject } = describeUse(use, cwd);
  if (kind === 'execute') return { tool, title, command: subject };
  const fields = Object.entries(use.input).map(
    ([key, value]) => `${key}:\n${stringOf(value) || JSON.stringify(value)}`,
  );
  const detail = fields.join('\n\n');
  if (kind === 'edit' && path) return { tool, title, detail, diff: proposedDiff(use, path), paths: [path] };
  return {
    tool,
    title,
    detail,
    covers: kind === 'mcp' ? `the tool ${subject} of ${name}` : `${use.name} ${subject}`.trim(),
  };
}

function proposedDiff({ name, input }: ToolUse, path: string): string | undefined {
  const before = contentOf(path);
  if (before === undefined || name === 'NotebookEdit') return undefined;
  if (name === 'Write') return unifiedDiff(path, before, stringOf(input.content));
  const [from, to] = [stringOf(input.old_string), stringOf(input.new_string)];
  if (!from || !before.includes(from)) return unifiedDiff(path, from, to);
  return unifiedDiff(
    path,
    before,
    input.replace_all ? before.replaceAll(from, () => to) : before.replace(from, () => to),
  );
}

/** Blank for a new file; nothing for one that cannot be shown. */
function contentOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return '';
    return stats.isFile() && stats.size <= LIMITS.agentOutputCharacters ? readFileSync(path, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}
