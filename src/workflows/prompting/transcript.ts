// The transcript as clients read it: what is stored, with the entries that are still changing as they are now.
import { UserError } from '../../domain/errors.ts';
import type { Entry, ToolOutput } from '../../domain/transcript.ts';
import type { Page } from '../../store/transcripts.ts';
import type { App } from '../engine/app.ts';

export function readTranscript({ store, live }: App, id: string, page: Page): Entry[] {
  const { changing } = live.read(id);
  return store.transcripts.page(id, page).map((entry) => changing.get(entry.id)?.entry() ?? entry);
}

export function readEntry({ store, live }: App, id: string, entry: number): Entry | undefined {
  return live.read(id).changing.get(entry)?.entry() ?? store.transcripts.get(id, entry);
}

export function readOutput({ store, live }: App, id: string, entry: number): ToolOutput {
  const output = live.read(id).changing.get(entry)?.whole?.() ?? store.transcripts.output(id, entry);
  if (!output) throw new UserError(`Session ${id} has no tool call with the entry id ${entry}.`);
  return output;
}
