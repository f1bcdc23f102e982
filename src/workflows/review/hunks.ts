/** A changed line of a patch. `line` counts on the old side if it was removed, and else on the new. */
export interface ChangedLine {
  hunk: number;
  sign: '+' | '-';
  line: number;
  text: string;
  /** How many lines of the new side come before it. */
  after: number;
}

/** The changed lines of one file's patch. Hunks count from 1. */
export function changedLines(patch: string): ChangedLine[] {
  const found: ChangedLine[] = [];
  let [hunk, old, current] = [0, 0, 0];
  for (const row of patch.split('\n')) {
    const header = /^@@ -(\d+)\S* \+(\d+)/.exec(row);
    const sign = hunk > 0 ? row[0] : undefined;
    if (header) [hunk, old, current] = [hunk + 1, Math.max(Number(header[1]), 1), Math.max(Number(header[2]), 1)];
    if (sign === '+' || sign === '-')
      found.push({ hunk, sign, line: sign === '+' ? current : old, text: row.slice(1), after: current - 1 });
    if (sign === ' ' || sign === '-') old += 1;
    if (sign === ' ' || sign === '+') current += 1;
  }
  return found;
}

const linesOf = (content: string): string[] => content.match(/[^\n]*\n|[^\n]+/g) ?? [];

/** The new content, with the `chosen` changes taken back. */
export function withoutChanges(old: string, current: string, chosen: ChangedLine[]): string {
  const oldLines = linesOf(old);
  // Slot n holds the new side's line n, then the lines that come back after it.
  const slots = [[], ...linesOf(current).map((line) => [line])];
  for (const { sign, line } of chosen) if (sign === '+') slots[line] = [];
  for (const { sign, line, after } of chosen) if (sign === '-') slots[after]?.push(oldLines[line - 1] ?? '');
  const lines = slots.flat();
  return lines.map((line, index) => (index < lines.length - 1 && !line.endsWith('\n') ? `${line}\n` : line)).join('');
}
