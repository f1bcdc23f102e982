import { parseResponse } from '../../protocol/parse.ts';

/** How many of a message's last chunks may be the agent's own notices. */
const TRAILING_CHUNKS = 5;
const FENCED_ENDING = /(^|\n)[ \t]*```(?:json)?[ \t]*\r?\n(?=\s*\{)((?:(?!\n[ \t]*```)[^])*\})\s*```\s*$/i;

/**
 * No schema can be set over ACP, and an agent may send words of its own after the model's. So the response is
 * taken out of a fence, and out from before the last few chunks. Text without one is returned as it is.
 */
export function responseIn(chunks: string[]): string {
  const whole = chunks.join('');
  let text = whole;
  for (const last of ['', ...chunks.slice(-TRAILING_CHUNKS).toReversed()]) {
    text = text.slice(0, text.length - last.length);
    const bare = text.trimEnd().endsWith('```') ? text.replace(FENCED_ENDING, '$1$2') : text;
    if ('response' in parseResponse(bare)) return bare;
  }
  return whole;
}
