import { LIMITS } from '../../domain/limits.ts';
import type { Tool, ToolKind, ToolOutput } from '../../domain/transcript.ts';
import type { ToolCallView } from '../contract.ts';
import type { ToolReport } from '../events.ts';
import { asLine, Ends } from './plain-text.ts';

const PATH_CHARACTERS = 4096;
const WIDTH = 300;
const WORDS: Record<ToolKind, [name: string, verb: string]> = {
  read: ['Read', 'Reading'],
  search: ['Search', 'Searching for'],
  edit: ['Edit', 'Editing'],
  execute: ['Run', 'Running'],
  fetch: ['Fetch', 'Fetching'],
  agent: ['Agent', 'Delegating'],
  mcp: ['Tool', 'Using'],
  other: ['Tool', 'Using'],
};

/** A diff's headers, with paths from the worktree's root. */
export function relativeDiff(diff: string, cwd: string): string {
  return diff.replace(/^(?:---|\+\+\+|diff --git) .*/gm, (header) => header.replaceAll(`${cwd}/`, ''));
}

/** All that has been reported of one call. */
export class ToolCall implements ToolCallView {
  readonly #startedAt = Date.now();
  readonly #facts: Omit<ToolReport, 'id' | 'output' | 'moreOutput' | 'diff'> = {};
  #ms: number | undefined;
  #output = new Ends(LIMITS.toolOutputCharacters);
  #diff: { text: Ends; added: number; removed: number } | undefined;

  constructor(
    private readonly cwd: string,
    readonly parent?: ToolCall,
  ) {}

  get running(): boolean {
    return this.#ms === undefined;
  }

  get text(): string {
    const { kind = 'other', name, subject, path, text } = this.#facts;
    const [, verb] = WORDS[kind];
    const phrase = [verb, verb === 'Using' && name, subject ?? path].filter(Boolean).join(' ');
    return asLine(text || phrase, this.cwd, WIDTH);
  }

  update({ id: _id, output, skipped, moreOutput, diff, ...facts }: ToolReport): void {
    if (this.#facts.state === 'denied' || (facts.state === 'running' && !this.running)) delete facts.state;
    Object.assign(this.#facts, Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)));
    if (output !== undefined) this.#output = new Ends(LIMITS.toolOutputCharacters).add(output);
    if (skipped) this.#output.skip(skipped);
    if (moreOutput) this.#output.add(moreOutput);
    if (diff) {
      const text = new Ends(LIMITS.toolOutputCharacters).add(relativeDiff(diff, this.cwd));
      const body = diff.replace(/^--- .*\n\+\+\+ .*$/gm, '');
      this.#diff = { text, added: body.match(/^\+/gm)?.length ?? 0, removed: body.match(/^-/gm)?.length ?? 0 };
    }
    if (facts.state && facts.state !== 'running') this.#ms ??= Date.now() - this.#startedAt;
  }

  brief(): Tool {
    const { kind = 'other', state = 'running', name, subject, path, text, line, exit_code } = this.#facts;
    const limit = LIMITS.toolExcerptCharacters;
    return {
      ...{ kind, state, line, exit_code },
      name: asLine(name || WORDS[kind][0], this.cwd, 40),
      subject: asLine(subject ?? path ?? text ?? '', this.cwd, WIDTH),
      path: path && this.#linkTo(path),
      started_at: this.#startedAt,
      ms: this.#ms,
      ...this.#read(limit),
      added: this.#diff?.added,
      removed: this.#diff?.removed,
      cut: Math.max(this.#output.length, this.#diff?.text.length ?? 0) > limit || undefined,
    };
  }

  whole(): ToolOutput {
    return this.#read(LIMITS.toolOutputCharacters);
  }

  /** A name that cannot be shown as it is gets no link. */
  #linkTo(path: string): string | undefined {
    if (path.length > PATH_CHARACTERS || /[\p{Cc}\p{Cs}]/u.test(path)) return undefined;
    return path.startsWith(`${this.cwd}/`) ? path.slice(this.cwd.length + 1) : path;
  }

  #read(limit: number): ToolOutput {
    return { output: this.#output.read(limit).trimEnd() || undefined, diff: this.#diff?.text.read(limit) };
  }
}
