import type { Exchange } from '../channel.ts';
import type { Dialect } from './dialect.ts';
import type { Update } from './messages.ts';

/** Most agents compact without a word. It shows as a context that was well filled and has shrunk to this share. */
const SHRUNK = 0.7;
const WELL_FILLED = 0.15;

/** One session's tokens, cost and fill, from figures that are totals as often as not. */
export class Meter {
  /** Unknown for a loaded session, until it is first reported. */
  #cost: number | undefined;
  #tokens = { input: 0, output: 0 };
  #used = 0;

  constructor(isNew: boolean) {
    if (isNew) this.#cost = 0;
  }

  /** Returns whether the context was compacted. */
  read(update: Update, exchange: Exchange | undefined): boolean {
    if (update.sessionUpdate === 'compaction_update' && update.status === 'completed') {
      this.#used = 0;
      return true;
    }
    if (update.sessionUpdate !== 'usage_update') return false;
    const { used, size, cost } = update;
    const compacted = used > 0 && this.#used > size * WELL_FILLED && used < this.#used * SHRUNK;
    this.#used = used || this.#used;
    if (size > 0) exchange?.emit({ type: 'context', used, size });
    const more = cost && this.#cost !== undefined ? cost.amount - this.#cost : 0;
    if (more > 0) exchange?.spent({ input: 0, output: 0, cost: more });
    this.#cost = cost?.amount ?? this.#cost;
    return compacted;
  }

  count(
    { inputTokens, outputTokens }: { inputTokens: number; outputTokens: number },
    { usage }: Dialect,
    exchange: Exchange,
  ): void {
    const before = usage === 'since-start' ? this.#tokens : { input: 0, output: 0 };
    this.#tokens = { input: inputTokens, output: outputTokens };
    const [input, output] = [inputTokens - before.input, outputTokens - before.output];
    if (usage !== 'last-request' && input >= 0 && output >= 0) exchange.spent({ input, output });
  }
}
