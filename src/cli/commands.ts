import { resolve } from 'node:path';
import type { Session } from '../domain/session.ts';
import type { Entry } from '../domain/transcript.ts';
import { HostUnavailable, type HostClient } from '../client/connect.ts';
import { withoutAbsent } from '../client/wire.ts';
import { numberOption, type Options } from './arguments.ts';
import { EXIT, UsageError, type Outcome } from './exit.ts';
import { formatSession, formatSessions } from './format.ts';
import { readPrompt } from './input.ts';
import { deadlineIn, readTranscript, settle } from './wait.ts';

interface Invocation {
  /** The arguments after the command's name. */
  words: string[];
  options: Options;
  /** Called only once the input has been found good, as it may start the host. */
  connect(options?: { start: boolean }): Promise<HostClient>;
}

export interface Command {
  options: (keyof Options)[];
  run(invocation: Invocation): Promise<Outcome>;
}

export const COMMANDS: Record<string, Command> = {
  create: { options: ['project', 'model', 'base', 'from', 'parent', 'file', 'wait', 'timeout'], run: create },
  list: { options: ['project', 'all'], run: list },
  show: { options: [], run: show },
  reply: { options: ['file', 'wait', 'timeout'], run: reply },
  wait: { options: ['timeout'], run: wait },
  diff: { options: ['turn'], run: diff },
  merge: { options: ['message', 'timeout'], run: merge },
  admit: { options: ['timeout'], run: admit },
  host: { options: [], run: stopHost },
};

async function create({ words, options, connect }: Invocation): Promise<Outcome> {
  const timeout = waitingTime(options);
  const prompt = await readPrompt(words, options.file);
  const host = await connect();
  const { project = '.', model, base, from, parent } = options;
  const created = await host.request<Session>(
    'session.create',
    withoutAbsent({ project: resolve(project), prompt, model, base, from, parent }),
  );
  if (!options.wait) return { json: created, text: created.id };
  const { session, problem } = await settle(host, created.id, deadlineIn(timeout));
  return { json: session, text: session.id, problem };
}

async function list({ words, options, connect }: Invocation): Promise<Outcome> {
  if (words.length > 0) throw new UsageError('list takes no arguments.');
  if (options.all && options.project) throw new UsageError('Give --project or --all, not both.');
  const params = options.all ? {} : { project: resolve(options.project ?? '.') };
  const sessions = await (await connect()).request<Session[]>('session.list', params);
  return { json: sessions, text: formatSessions(sessions) };
}

async function show({ words, connect }: Invocation): Promise<Outcome> {
  const id = onlyId(words);
  const host = await connect();
  const session = await host.request<Session>('session.get', { id });
  const transcript = await readTranscript(host, id);
  return { json: { ...session, transcript }, text: formatSession(session, transcript) };
}

async function reply({ words, options, connect }: Invocation): Promise<Outcome> {
  const id = onlyId(words.slice(0, 1));
  const timeout = waitingTime(options);
  const prompt = await readPrompt(words.slice(1), options.file);
  const host = await connect();
  const queued = await host.request<Session>('session.reply', { id, prompt });
  if (!options.wait) return { json: queued, text: '' };
  const { session, recent, problem } = await settle(host, id, deadlineIn(timeout));
  return { json: session, text: textOf(recent, 'answer', 'plan'), problem };
}

async function wait({ words, options, connect }: Invocation): Promise<Outcome> {
  if (words.length === 0) throw new UsageError('Give at least one session id.');
  const deadline = deadlineIn(numberOption(options, 'timeout'));
  const host = await connect();
  const results = await Promise.all(words.map((id) => settle(host, id, deadline)));
  const sessions = results.map(({ session }) => session);
  const problems = results.flatMap(({ problem }) => problem ?? []).toSorted((one, other) => one.code - other.code);
  const problem = problems[0] && { code: problems[0].code, message: problems.map(({ message }) => message).join('\n') };
  return { json: sessions, text: formatSessions(sessions), problem };
}

async function diff({ words, options, connect }: Invocation): Promise<Outcome> {
  const params = withoutAbsent({ id: onlyId(words), turn: numberOption(options, 'turn') });
  const changes = await (await connect()).request<{ patch: string; cut: boolean }>('session.diff', params);
  const problem = changes.cut ? { code: EXIT.failed, message: 'The patch is too long, and was cut.' } : undefined;
  return { json: changes, text: changes.patch, exact: true, problem };
}

async function merge({ words, options, connect }: Invocation): Promise<Outcome> {
  const id = onlyId(words);
  const timeout = numberOption(options, 'timeout');
  const host = await connect();
  const before = await host.request<Session>('session.get', { id });
  await host.request('session.merge', withoutAbsent({ id, message: options.message }));
  const { session, recent, problem } = await settle(host, id, deadlineIn(timeout), before.last_entry);
  const notices = textOf(recent, 'notice');
  if (session.status === 'Done') return { json: session, text: notices };
  return {
    json: session,
    text: '',
    problem: problem ?? { code: EXIT.failed, message: `${id} did not land. ${notices}` },
  };
}

async function admit({ words: [first = '', ...paths], options, connect }: Invocation): Promise<Outcome> {
  if (paths.length === 0) throw new UsageError('Give a session id and at least one path.');
  const deadline = deadlineIn(numberOption(options, 'timeout'));
  const host = await connect();
  const { id, last_entry } = await host.request<Session>('session.get', { id: first });
  await host.request('session.admit', { id, paths });
  const { session, recent, problem } = await settle(host, id, deadline, last_entry);
  return { json: session, text: textOf(recent, 'notice'), problem };
}

async function stopHost({ words, connect }: Invocation): Promise<Outcome> {
  if (words.join(' ') !== 'stop') throw new UsageError('The only host command is `host stop`.');
  const host = await connect({ start: false }).catch((error: unknown) => {
    if (!(error instanceof HostUnavailable)) throw error;
  });
  if (!host) return { json: { stopped: false }, text: 'No host is running.' };
  await host.request('host.shutdown');
  await host.closed;
  return { json: { stopped: true }, text: 'Stopped the host.' };
}

function onlyId([id, ...rest]: string[]): string {
  if (!id || rest.length > 0) throw new UsageError('Give one session id.');
  return id;
}

function waitingTime(options: Options): number | undefined {
  if (options.timeout !== undefined && !options.wait) throw new UsageError('--timeout needs --wait.');
  return numberOption(options, 'timeout');
}

function textOf(entries: Entry[], ...kinds: Entry['kind'][]): string {
  return entries.flatMap((entry) => (kinds.includes(entry.kind) ? entry.text : [])).join('\n');
}
