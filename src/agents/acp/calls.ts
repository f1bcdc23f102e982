// A call's details are spread over its updates and its request for permission, so each is merged into one record.
import type { ToolKind, ToolState } from '../../domain/transcript.ts';
import { unifiedDiff } from '../diffs.ts';
import type { Permission, ToolReport } from '../events.ts';
import { quoted } from '../sandbox.ts';
import { toolInput, type ToolCall } from './messages.ts';

const KINDS = new Map<string, [ToolKind, name?: string]>([
  ['read', ['read']],
  ['search', ['search']],
  ['edit', ['edit']],
  ['delete', ['edit', 'Delete']],
  ['move', ['edit', 'Move']],
  ['execute', ['execute']],
  ['fetch', ['fetch']],
]);
const STATES = new Map<string, ToolState>([
  ['completed', 'done'],
  ['failed', 'failed'],
]);

const SERVER_TOOL = /^(\S+) \((.+?) MCP Server\)(?:$|: )/;

export interface CallWording {
  /** What an agent says of a call in a way of its own. */
  describe?(call: Call): Partial<ToolReport> & { command?: string };
}

export class Call {
  title = '';
  /** As ACP names it. */
  kind = '';
  status = '';
  /** The newest text that came with it. */
  text = '';
  asked = false;
  hasChildren = false;
  readonly #dialect: CallWording;
  readonly #over = new AbortController();
  #rawInput: Record<string, unknown> = {};
  #locations: NonNullable<ToolCall['locations']> = [];
  #diffs: { path: string; diff: string; created: boolean }[] = [];
  #streamed = false;
  /** A later title may hold only the arguments. */
  #serverTool: { server: string; tool: string } | undefined;
  readonly id: string;

  constructor(id: string, dialect: CallWording) {
    this.id = id;
    this.#dialect = dialect;
  }

  /** Aborts once the call has ended, when nothing waits for an approval of it. */
  get over(): AbortSignal {
    return this.#over.signal;
  }

  get input(): ReturnType<typeof toolInput.parse> {
    return toolInput.parse(this.#rawInput);
  }

  get command(): string | undefined {
    const { command } = this.input;
    const given = Array.isArray(command) ? command.map(asWord).join(' ') : command;
    return this.kind === 'execute' ? (given ?? this.#dialect.describe?.(this).command) : undefined;
  }

  get changesFiles(): boolean {
    return KINDS.get(this.kind)?.[0] === 'edit';
  }

  /** Whether it calls a tool of that MCP server. Each agent has its own way to join the two names. */
  isOfServer(server: string): boolean {
    const named = new RegExp(`^(?:mcp_+)?${server}[_-]+\\w+$`);
    if (this.kind === 'execute' || this.changesFiles) return false;
    return this.#serverTool ? this.#serverTool.server === server : named.test(this.title);
  }

  /** Returns what there is to tell. */
  merge(update: ToolCall): ToolReport {
    const { content = [], locations, rawOutput, _meta: meta } = update;
    this.title = update.title || this.title;
    this.kind = update.kind || this.kind;
    const [, tool, server] = SERVER_TOOL.exec(this.title) ?? [];
    if (tool && server) this.#serverTool ??= { server, tool };
    if (!this.over.aborted) this.status = update.status || this.status;
    this.#rawInput = { ...this.#rawInput, ...update.rawInput };
    if (locations?.length) this.#locations = locations;
    const changes = content.filter(({ type }) => type === 'diff');
    if (changes.length > 0) {
      this.#diffs = changes.map(({ path, oldText = '', newText }) => ({
        path,
        diff: unifiedDiff(path, oldText, newText),
        created: !oldText,
      }));
    }
    const text = content.flatMap((each) => each.content?.text ?? []).join('\n');
    this.text = text || this.text;
    this.#streamed ||= Boolean(meta?.terminal_output);
    const exitCode =
      rawOutput?.exitCode ?? rawOutput?.exit_code ?? rawOutput?.metadata?.exit ?? meta?.terminal_exit?.exit_code;
    const state = STATES.get(this.status);
    if (state) this.#over.abort();
    const { command: _command, ...own } = this.#dialect.describe?.(this) ?? {};
    return {
      ...this.#describe(),
      id: this.id,
      parent: meta?.parentToolCallId || meta?.claudeCode?.parentToolUseId || undefined,
      state: state && exitCode ? 'failed' : state,
      output: this.#output(update, text),
      moreOutput: meta?.terminal_output?.data,
      exit_code: exitCode,
      diff: changes.length > 0 || update.rawInput ? this.#diff() : undefined,
      ...own,
    };
  }

  permission(): Permission {
    const { kind, name, subject, text } = { ...this.#describe(), ...this.#dialect.describe?.(this) };
    const { command } = this;
    if (command) return { tool: this.id, title: `Running ${command}`, command };
    const paths = this.changesFiles ? this.#paths() : undefined;
    const title = text ?? `${this.changesFiles ? 'Editing' : 'Using'} ${subject || 'a tool'}`;
    const input = Object.keys(this.#rawInput).length > 0 && JSON.stringify(this.#rawInput, null, 2);
    const detail = [title, this.text, input].filter(Boolean).join('\n\n');
    const covers = kind === 'mcp' ? `the tool ${subject} of ${name}` : undefined;
    return { tool: this.id, title, paths, diff: this.#diff(), detail, covers };
  }

  #describe(): Partial<ToolReport> {
    const { pattern, query, url, description, subagent_type: subagent } = this.input;
    const [kind = 'other', name] = KINDS.get(this.kind) ?? [];
    if (this.hasChildren || subagent) return { kind: 'agent', subject: description || this.title };
    if (kind === 'execute') return { kind, subject: this.command ?? this.title };
    const { server, tool } = this.#serverTool ?? {};
    if (server && kind !== 'edit') return { kind: 'mcp', name: server, subject: tool, text: `Using ${server} ${tool}` };
    const [path] = kind === 'read' || kind === 'edit' ? this.#paths() : [];
    // A title of one word is the tool's name or a path, and says less than the usual phrase.
    const text = kind === 'other' || /\s/.test(this.title) ? this.title || undefined : undefined;
    const written = this.#diffs.length > 0 && this.#diffs.every(({ created }) => created);
    const subject = path ?? (pattern || query || url || this.title);
    return { kind, name: name ?? (written ? 'Write' : undefined), subject, text, path, line: this.#locations[0]?.line };
  }

  #paths(): string[] {
    const { file_path, filePath, path } = this.input;
    const named = [...this.#diffs, ...this.#locations].map((each) => each.path);
    return [...new Set(named.length > 0 ? named : [file_path || filePath || path])].filter(Boolean);
  }

  #diff(): string | undefined {
    if (this.#diffs.length > 0) return this.#diffs.map(({ diff }) => diff).join('\n');
    const { diff, content, oldString, newString } = this.input;
    const [path] = this.#paths();
    if (!this.changesFiles || !path) return undefined;
    if (diff.includes('--- ')) return diff.slice(diff.indexOf('--- ')).trimEnd();
    if (oldString !== undefined) return unifiedDiff(path, oldString, newString);
    return content === undefined ? undefined : unifiedDiff(path, '', content);
  }

  /** The text that announces a call describes it. What a read or an edit returns matters only when it failed. */
  #output({ status, rawOutput }: ToolCall, text: string): string | undefined {
    if (this.#streamed || status === 'pending') return undefined;
    if (this.status !== 'failed' && (this.kind === 'read' || this.changesFiles)) return undefined;
    if (this.kind === 'execute' && rawOutput?.output !== undefined) return rawOutput.output;
    return this.kind === 'execute' && !text && STATES.has(status) ? '' : text || undefined;
  }
}

function asWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : quoted(word);
}
