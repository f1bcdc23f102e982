import { createHash } from 'node:crypto';
import folderText from '../../templates/protocol/folder.md?raw';
import instructionsText from '../../templates/protocol/instructions.md?raw';
import notesText from '../../templates/protocol/notes.md?raw';
import oneShotText from '../../templates/protocol/one-shot.md?raw';
import planText from '../../templates/protocol/plan.md?raw';
import projectText from '../../templates/protocol/project.md?raw';
import reminderText from '../../templates/protocol/reminder.md?raw';
import repairText from '../../templates/protocol/repair.md?raw';
import replayText from '../../templates/protocol/replay.md?raw';
import turnText from '../../templates/protocol/turn.md?raw';
import type { Caller } from '../domain/caller.ts';
import { LIMITS } from '../domain/limits.ts';
import { bullets, fenced, keepStart } from '../domain/text.ts';
import { responseJsonSchema } from './response.ts';
import { renderTemplate } from './template.ts';

export interface Said {
  kind: 'prompt' | 'answer';
  text: string;
}

export interface Instructions {
  text: string;
  /** Changes with the text, so that a context which holds other instructions gets these. */
  marker: string;
}

const REPLAY_ENTRY_CHARACTERS = LIMITS.replayCharacters / 4;
let schema: string | undefined;

/** `files` holds those of the repository's own instruction files that the CLI does not load by itself. */
export function renderInstructions(
  profile: 'turn' | 'one-shot',
  { files, folder }: { files?: string; folder?: string },
  caller: Caller,
): Instructions {
  schema ??= JSON.stringify(responseJsonSchema('lenient'));
  const usage = renderTemplate(`protocol/${profile}`, profile === 'turn' ? turnText : oneShotText, {}, caller);
  const sections = [renderTemplate('protocol/instructions', instructionsText, { schema, usage }, caller)];
  if (folder) sections.push(renderTemplate('protocol/folder', folderText, { folder }, caller));
  if (files) sections.push(renderTemplate('protocol/project', projectText, { files }, caller));
  const text = sections.join('\n\n');
  return { text, marker: createHash('sha256').update(text).digest('hex').slice(0, 16) };
}

/** What a context lacks. */
export interface Delivery {
  /** `none` where the CLI's system channel holds them. */
  instructions: 'none' | 'reminder' | 'full';
  missing: Said[];
  notes?: string[];
  planning?: boolean;
}

/** What goes before a request. Blank when the context lacks nothing. */
export function renderPreamble({ text }: Instructions, delivery: Delivery, caller: Caller): string {
  const { instructions, missing, notes, planning } = delivery;
  const sections = [
    instructions === 'full' && text,
    instructions === 'reminder' && renderTemplate('protocol/reminder', reminderText, {}, caller),
    missing.length > 0 && renderTemplate('protocol/replay', replayText, { transcript: replay(missing) }, caller),
    notes?.length && renderTemplate('protocol/notes', notesText, { notes: bullets(notes) }, caller),
    planning && renderTemplate('protocol/plan', planText, {}, caller),
  ].filter(Boolean);
  return sections.length > 0 ? `${sections.join('\n\n')}\n\n---\n# Request\n\n` : '';
}

export function renderRepair(diagnostics: string[], caller: Caller): string {
  return renderTemplate('protocol/repair', repairText, { diagnostics: bullets(diagnostics) }, caller);
}

/** The first entry, which set the task, and as many of the newest as fit. */
function replay(history: Said[]): string {
  const [first = '', ...later] = history.map(
    ({ kind, text }) => `${kind === 'prompt' ? 'User' : 'Agent'}:\n${fenced(keepStart(text, REPLAY_ENTRY_CHARACTERS))}`,
  );
  let room = LIMITS.replayCharacters - first.length;
  const omitted = later.findLastIndex((entry) => (room -= entry.length + 2) < 0) + 1;
  const gap = omitted > 0 ? [`[${omitted} left out]`] : [];
  return [first, ...gap, ...later.slice(omitted)].join('\n\n');
}
