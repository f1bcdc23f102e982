import { oneLine } from '../../domain/text.ts';
import type { TurnEvent } from '../contract.ts';

const WIDTH = { progress: 160, tool: 300, notice: 500 };
// A model may draft its response while it thinks.
const JSON_START = /```|[{[]\s*(?:["{]|$)|^\s*["}\]]|"(?:answer|questions|summary)"\s*:/;

/** Makes an event fit to show: one bounded line, with paths from the worktree's root. */
export function presentable({ type, text }: TurnEvent, cwd: string): TurnEvent | undefined {
  const start = text.trim().slice(0, 4096).replaceAll(`${cwd}/`, '');
  const shown = type === 'progress' ? withoutJson(start).replaceAll('**', '') : start.replace(/\s*\n\s*/g, ' ↵ ');
  const line = oneLine(shown, WIDTH[type]);
  return line ? { type, text: line } : undefined;
}

function withoutJson(text: string): string {
  return text.split(JSON_START, 1)[0] ?? '';
}
