import { createHash } from 'node:crypto';
import instructionsText from '../../templates/protocol/instructions.md?raw';
import oneShotText from '../../templates/protocol/one-shot.md?raw';
import projectText from '../../templates/protocol/project.md?raw';
import reminderText from '../../templates/protocol/reminder.md?raw';
import replayText from '../../templates/protocol/replay.md?raw';
import turnText from '../../templates/protocol/turn.md?raw';
import type { Caller } from '../domain/caller.ts';
import { LIMITS } from '../domain/limits.ts';
import { fenced, keepStart } from '../domain/text.ts';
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

/** `project` holds the repository's own instruction files, for a CLI that has been kept from loading them. */
export function renderInstructions(profile: 'turn' | 'one-shot', project: string, caller: Caller): Instructions {
  schema ??= JSON.stringify(responseJsonSchema('lenient'));
  const usage = renderTemplate(`protocol/${profile}`, profile === 'turn' ? turnText : oneShotText, {}, caller);
  const sections = [renderTemplate('protocol/instructions', instructionsText, { schema, usage }, caller)];
  if (project) sections.push(renderTemplate('protocol/project', projectText, { files: project }, caller));
  const text = sections.join('\n\n');
  return { text, marker: createHash('sha256').update(text).digest('hex').slice(0, 16) };
}

/**
 * What goes before a request. `held` is the marker of the instructions that the context already has, and `missing`
 * is what it lacks of the conversation. Together they give the three deliveries: the reminder alone (DeltaOnly), the
 * instructions (BootstrapFull), or the instructions and a replay (BootstrapWithReplay).
 */
export function renderPreamble(
  instructions: Instructions,
  { held, missing }: { held?: string; missing: Said[] },
  caller: Caller,
): string {
  const sections = [
    held === instructions.marker ? renderTemplate('protocol/reminder', reminderText, {}, caller) : instructions.text,
  ];
  if (missing.length > 0) {
    sections.push(renderTemplate('protocol/replay', replayText, { transcript: replay(missing) }, caller));
  }
  return `${sections.join('\n\n')}\n\n---\n# Request\n\n`;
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
