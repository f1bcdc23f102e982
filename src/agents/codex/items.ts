// Codex's items as tool calls.
import type { ToolState } from '../../domain/transcript.ts';
import { unifiedDiff } from '../diffs.ts';
import type { Permission, ToolReport } from '../events.ts';
import type { Item, Request } from './messages.ts';

const STATES = new Map<string, ToolState>([
  ['failed', 'failed'],
  ['declined', 'denied'],
]);
const SHELL = /^\S*\b(?:ba|z|da)?sh -l?c (.+)$/s;
const QUOTED_PIECE = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/gsy;

/** The command as the model wrote it, which Codex wraps in `bash -lc`. Any other form is left whole. */
export function unwrapped(command: string): string {
  const word = SHELL.exec(command)?.[1] ?? '';
  const pieces = [...word.matchAll(QUOTED_PIECE)];
  if (!word || pieces.reduce((length, [piece]) => length + piece.length, 0) !== word.length) return command;
  return pieces
    .map(([, single, double, escaped, bare]) => single ?? double?.replace(/\\([$`"\\])/g, '$1') ?? escaped ?? bare)
    .join('');
}

export function reportOf(item: Item, completed: boolean): ToolReport | undefined {
  const facts = factsOf(item);
  return facts && { id: item.id, state: completed ? (STATES.get(item.status) ?? 'done') : 'running', ...facts };
}

function factsOf(item: Item): Partial<ToolReport> | undefined {
  switch (item.type) {
    case 'commandExecution':
      return commandFacts(item);
    case 'fileChange': {
      const paths = item.changes.map(({ path }) => path);
      const all = (type: string): boolean => item.changes.every(({ kind }) => kind.type === type);
      const name = all('add') ? 'Write' : all('delete') ? 'Delete' : undefined;
      return { kind: 'edit', name, subject: paths.join(', '), path: paths[0], diff: diffOf(item) };
    }
    case 'mcpToolCall': {
      const output = item.error?.message ?? item.result?.content.map(({ text }) => text).join('\n');
      return { kind: 'mcp', name: item.server, subject: item.tool, output };
    }
    case 'webSearch':
      return {
        kind: 'fetch',
        name: 'Search',
        subject: item.query,
        text: `Searching the web ${item.query && `for ${item.query}`}`,
      };
    case 'imageView':
      return { kind: 'read', path: item.path };
    default:
      return undefined;
  }
}

/** Codex reads and searches with commands, and says which those are. */
function commandFacts({
  command,
  commandActions: actions,
  aggregatedOutput: output,
  exitCode,
  status,
}: Item): Partial<ToolReport> {
  const typed = unwrapped(command);
  const facts = { text: `Running ${typed}`, output, exit_code: status === 'declined' ? undefined : exitCode };
  const [only] = actions.length === 1 && status !== 'failed' ? actions : [];
  if (only?.type === 'read') return { ...facts, kind: 'read', subject: only.path, path: only.path };
  return { ...facts, kind: only?.type === 'search' ? 'search' : 'execute', subject: typed };
}

/** For a file that is added or deleted, `diff` is its content. */
function diffOf({ changes }: Item): string {
  const diffs = changes.map(({ path, diff, kind }) => {
    if (kind.type === 'add') return unifiedDiff(path, '', diff);
    if (kind.type === 'delete') return unifiedDiff(path, diff, '');
    return `--- a/${path}\n+++ b/${kind.move_path || path}\n${diff.replace(/\n$/, '')}`;
  });
  return diffs.join('\n');
}

/** A request names its item only by id, and one for a server's tool not even so. */
export function permissionOf(
  { command, reason, serverName, _meta: meta }: Request,
  item: Item | undefined,
): Permission {
  const tool = item?.id;
  if (meta) {
    const title = `Using ${serverName} ${meta.tool_name}`;
    const detail = `${title}\n\n${JSON.stringify(meta.tool_params ?? {}, null, 2)}`;
    return { tool, title, detail, covers: `the tool ${meta.tool_name} of ${serverName}` };
  }
  if (command) return { tool, title: `Running ${unwrapped(command)}`, command: unwrapped(command) };
  if (item?.type !== 'fileChange') return { tool, title: reason || 'Going on', detail: reason };
  const paths = item.changes.flatMap(({ path, kind }) => [path, kind.move_path]).filter(Boolean);
  return { tool, title: `Editing ${paths.join(', ')}`, paths, diff: diffOf(item) };
}
