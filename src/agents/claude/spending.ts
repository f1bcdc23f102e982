import type { Tokens, Usage } from '../../domain/session.ts';
import { inputTokens, type ApiUsage } from './messages.ts';

/** Reports each request's tokens as they come, and with a result what that adds: the cost, and a compaction's tokens. */
export class Spending {
  /** By message, since the last result. A message's figures are told again as they grow. */
  readonly #counted = new Map<string, Tokens>();

  constructor(private readonly spent: (usage: Usage) => void) {}

  onMessage(id: string, usage: ApiUsage): void {
    const before = this.#counted.get(id) ?? { input: 0, output: 0 };
    const [input, output] = [Math.max(before.input, inputTokens(usage)), Math.max(before.output, usage.output_tokens)];
    this.#counted.set(id, { input, output });
    this.spent({ input: input - before.input, output: output - before.output });
  }

  onResult({ input, output, cost }: Usage): void {
    const sum = (part: keyof Tokens): number => [...this.#counted.values()].reduce((all, each) => all + each[part], 0);
    this.spent({ input: Math.max(0, input - sum('input')), output: Math.max(0, output - sum('output')), cost });
    this.#counted.clear();
  }
}
