const CONTEXT_LINES = 3;

export interface Hunk {
  oldStart: number;
  oldLines: number;
  newStart: number;
  newLines: number;
  /** Each starts with a space, `-` or `+`. */
  lines: string[];
}

export function diffOfHunks(path: string, hunks: Hunk[]): string {
  const body = hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...lines,
  ]);
  return [`--- a/${path}`, `+++ b/${path}`, ...body].join('\n');
}

/** One hunk, from the first line that differs to the last. */
export function unifiedDiff(path: string, oldText: string, newText: string): string {
  const [before = [], after = []] = [oldText, newText].map((text) => (text ? text.replace(/\n$/, '').split('\n') : []));
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const start = Math.max(0, head - CONTEXT_LINES);
  const marked = (mark: string, lines: string[], from: number, to: number): string[] =>
    lines.slice(from, to).map((line) => mark + line);
  const leading = marked(' ', before, start, head);
  const trailing = marked(' ', before, before.length - tail, before.length - tail + CONTEXT_LINES);
  const [removed, added] = [
    marked('-', before, head, before.length - tail),
    marked('+', after, head, after.length - tail),
  ];
  const shared = leading.length + trailing.length;
  const [oldLines, newLines] = [shared + removed.length, shared + added.length];
  const [oldStart, newStart] = [oldLines ? start + 1 : 0, newLines ? start + 1 : 0];
  const lines = [...leading, ...removed, ...added, ...trailing];
  return diffOfHunks(path, [{ oldStart, oldLines, newStart, newLines, lines }]);
}
