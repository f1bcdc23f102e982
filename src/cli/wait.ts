import { setTimeout as sleep } from 'node:timers/promises';
import { Stopped } from '../domain/errors.ts';
import type { Session } from '../domain/session.ts';
import type { Entry } from '../domain/transcript.ts';
import type { HostClient } from '../client/connect.ts';
import { EXIT, type Problem } from './exit.ts';
import { formatQuestions } from './format.ts';

const POLL_MS = 100;
const PAGE = 200;

export interface Settled {
  session: Session;
  /** What happened since the last prompt. */
  recent: Entry[];
  problem?: Problem;
}

export function deadlineIn(seconds = Infinity): number {
  return Date.now() + seconds * 1000;
}

/** Waits until the session has no work left, or cannot go on without a person. Entries up to `after` are old news. */
export async function settle(host: HostClient, id: string, deadline: number, after = 0): Promise<Settled> {
  for (;;) {
    const session = await host.request<Session>('session.get', { id });
    if (session.approval) {
      const message = `${id} waits for approval in Neovim: ${session.approval.title}`;
      return { session, recent: [], problem: { code: EXIT.needsYou, message } };
    }
    if (session.pending === 0) {
      const entries = await readTranscript(host, id, (entry) => entry.kind === 'prompt' || entry.id <= after);
      return { session, recent: entries, problem: problemOf(session, entries) };
    }
    if (Date.now() >= deadline) {
      return { session, recent: [], problem: { code: EXIT.timedOut, message: `${id} is still working.` } };
    }
    await sleep(POLL_MS);
  }
}

/** The entries after the last one that `isOld`, oldest first. */
export async function readTranscript(
  host: HostClient,
  id: string,
  isOld?: (entry: Entry) => boolean,
): Promise<Entry[]> {
  let entries: Entry[] = [];
  for (;;) {
    const page = await host.request<Entry[]>('session.transcript', {
      id,
      limit: PAGE,
      ...(entries[0] && { before: entries[0].id }),
    });
    const boundary = isOld ? page.findLastIndex(isOld) : -1;
    entries = [...page.slice(boundary + 1), ...entries];
    if (boundary >= 0 || page.length === 0) return entries;
  }
}

function problemOf(session: Session, recent: Entry[]): Problem | undefined {
  const { id, status } = session;
  if (status === 'Done') return undefined;
  if (status === 'Canceled') return { code: EXIT.failed, message: `${id} was cancelled.` };
  if (status === 'Question') return { code: EXIT.needsYou, message: `${id} asks:\n${formatQuestions(session)}` };
  const stopped = new Stopped().message;
  const error = recent.findLast(
    ({ kind, text, state }) => !state && (kind === 'error' || (kind === 'notice' && text === stopped)),
  );
  return error && { code: EXIT.failed, message: `${id}: ${error.text}` };
}
