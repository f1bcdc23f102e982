// `ask` and `read-only` both rest on an agent that asks: we pass the question on, or say no.
import { UserError } from '../../domain/errors.ts';
import type { Launch } from '../channel.ts';
import type { SetupNote } from '../contract.ts';
import type { Call } from './calls.ts';
import type { Choice } from './choices.ts';
import type { Dialect } from './dialect.ts';

/** Never `plan`, in which some agents run commands unasked. */
const ASKING_MODES = ['default', 'manual', 'approve', 'always-ask', 'ask', 'read-only'];
/** Modes that an earlier turn may have left, in which some agents will not write at all. */
const TIGHT_MODES = ['ask', 'read-only'];
/** Agents commonly run these unasked. */
const ONLY_LOOKS = /^(?:ls|pwd|cat|head|tail|wc|grep|rg|echo|git (?:status|diff|log|show|blame))(?: [^;&|<>`$\n]*)?$/;

/** Agents that were seen to write unasked, by their command line, for as long as this host runs. */
const unruly = new Map<string, string>();
const keyOf = ({ command, args, env }: Launch): string => JSON.stringify([command, args, env.AGENTTY_ASKING_MODE]);

/** Some ids are URLs that end in the name. */
const shortName = (id: string): string => id.replace(/^.*#/, '').toLowerCase().replaceAll('_', '-');

export function cannotHold({ backend }: Launch, why: string): UserError {
  return new UserError(
    `${backend} cannot be kept from writing, so it runs only with permissions = auto. ${why}\n` +
      `If it has a mode in which it asks first, name that in agents.${backend}.env.AGENTTY_ASKING_MODE. ` +
      'Or choose another agent with `:Agentty model`.',
  );
}

/** The mode to be in, or nothing to leave the session as it is. Throws if no mode would hold. */
export function modeFor(launch: Launch, dialect: Dialect, modes: Choice | undefined): string | undefined {
  if (dialect.mode === 'launch') return undefined;
  const ids = modes?.available.map(({ id }) => id) ?? [];
  const named = launch.env.AGENTTY_ASKING_MODE || dialect.mode;
  const find = (name: string): string | undefined => ids.find((id) => shortName(id) === shortName(name));
  if (launch.permissions === 'auto') {
    const tight = (id: string): boolean => [...TIGHT_MODES, 'plan'].includes(shortName(id));
    return modes && tight(modes.current) ? ids.find((id) => !tight(id)) : undefined;
  }
  const seen = unruly.get(keyOf(launch));
  if (seen) throw cannotHold(launch, seen);
  const asking = named ? find(named) : ASKING_MODES.map(find).find(Boolean);
  if (asking || (!named && ids.length === 0)) return asking;
  const offered = `Its modes are: ${ids.join(', ') || 'none'}.`;
  throw cannotHold(launch, `${named ? `It has no mode "${named}".` : 'None of its modes is known to ask.'} ${offered}`);
}

/** An agent that we do not know is believed until it does something that it should have asked about. */
export function breachOfMode(launch: Launch, dialect: Dialect, call: Call): UserError | undefined {
  if (launch.permissions === 'auto' || dialect.asks || call.asked || call.status !== 'completed') return undefined;
  const writes = call.kind === 'execute' ? !ONLY_LOOKS.test(call.command ?? call.title) : call.changesFiles;
  if (!writes) return undefined;
  const seen = `It did this without asking, and was stopped: ${call.permission().title}.`;
  unruly.set(keyOf(launch), seen);
  return cannotHold(launch, seen);
}

export function modeNote(launch: Launch, dialect: Dialect, modes: Choice | undefined): SetupNote {
  try {
    const mode = modeFor({ ...launch, permissions: 'ask' }, dialect, modes);
    if (dialect.asks) return { level: 'ok', text: 'ask, plan and read-only hold.' };
    const ground = mode ? `its mode "${mode}" asking` : 'its asking by itself, as it has no modes';
    return { level: 'info', text: `ask, plan and read-only rest on ${ground}. If it writes unasked, it is stopped.` };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { level: 'warn', text: error.message.replace('\n', ' ') };
  }
}
