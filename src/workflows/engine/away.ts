// What happened while no editor was attached, for the next one that attaches.
import { StorageError } from '../../domain/errors.ts';
import type { SessionRecord } from '../../domain/records.ts';
import { oneLine } from '../../domain/text.ts';
import type { App, Message } from './app.ts';

/** Each session's latest event, oldest first. */
type Missed = [id: string, event: Message['event']][];

const MEMO = 'missed';
/** Someone who uses only the shell never collects them. */
const MOST_SESSIONS = 500;
const NAMED = 2;
const TITLE_LENGTH = 32;
const HEADINGS = ['waiting for you', 'failed', 'finished', 'landed'] as const;

const missed = ({ store }: App): Missed => store.memos.get<Missed>(MEMO)?.value ?? [];

function remember(app: App, events: Missed): void {
  try {
    app.store.memos.set(MEMO, events.slice(-MOST_SESSIONS));
  } catch (error) {
    // A full disk must not keep an editor from attaching.
    if (!(error instanceof StorageError)) throw error;
  }
}

export function noteIfAway(app: App, id: string, event: Message['event']): void {
  if (!app.hasEditor()) remember(app, [...missed(app).filter(([other]) => other !== id), [id, event]]);
}

/** By how the session stands now, since it may have been dealt with from a shell. */
function headingOf(app: App, session: SessionRecord, event: Message['event']): (typeof HEADINGS)[number] | undefined {
  const { id, status } = session;
  if (status === 'Question' || app.live.read(id).approvals.length > 0) return 'waiting for you';
  if (status === 'Done') return 'landed';
  if (status !== 'Review' && status !== 'AgentReview') return undefined;
  if (event === 'failed') return 'failed';
  return event === 'finished' ? 'finished' : undefined;
}

export function welcomeBack(app: App): void {
  const events = missed(app);
  if (events.length === 0) return;
  remember(app, []);
  const news = events.flatMap(([id, event]) => {
    const session = app.store.sessions.find(id);
    return session && !session.deleted_at ? { title: session.title, heading: headingOf(app, session, event) } : [];
  });
  const parts = HEADINGS.flatMap((heading) => {
    const titles = news.filter((each) => each.heading === heading).map(({ title }) => oneLine(title, TITLE_LENGTH));
    const names = [...titles.slice(0, NAMED), ...(titles.length > NAMED ? ['…'] : [])];
    return titles.length > 0 ? `${titles.length} ${heading} (${names.join(', ')})` : [];
  });
  if (parts.length === 0) return;
  const level = news.some(({ heading }) => heading === 'failed' || heading === 'waiting for you') ? 'warn' : 'info';
  app.events.message({ level, text: `While you were away: ${parts.join('; ')}.` });
}
