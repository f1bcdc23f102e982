import type { Session } from '../domain/session.ts';
import type { Entry } from '../domain/transcript.ts';

/** Control characters but tab and line ends: a terminal would act on them. */
const CONTROLS = /(?![\t\n]|\r\n)\p{Cc}/gu;

/** Shows control characters as Neovim does: `^[`, `<9b>`. */
export function neutralise(text: string): string {
  return text.replace(CONTROLS, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x80 ? `^${String.fromCharCode(code ^ 0x40)}` : `<${code.toString(16)}>`;
  });
}

export function formatJson(value: unknown): string {
  // JSON.stringify leaves DEL and the C1 controls as they are.
  const escape = (character: string): string => `\\u00${character.charCodeAt(0).toString(16)}`;
  return JSON.stringify(value, undefined, 2).replace(CONTROLS, escape);
}

export function formatSessions(sessions: Session[]): string {
  const rows = sessions.map(({ id, status, model, added, removed }) => [id, status, model, `+${added} -${removed}`]);
  const widths = rows.reduce<number[]>((most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)), []);
  const pad = (row: string[]): string[] => row.map((cell, at) => cell.padEnd(widths[at] ?? 0));
  return rows.map((row, at) => [...pad(row), sessions[at]?.title].join('  ')).join('\n');
}

export function formatQuestions({ questions }: Session): string {
  const options = (list: string[]): string => (list.length > 0 ? ` (${list.join(' / ')})` : '');
  return questions.map((question, at) => `${at + 1}. ${question.text}${options(question.options)}`).join('\n');
}

export function formatSession(session: Session, transcript: Entry[]): string {
  const facts = {
    Branch: `${session.branch}, onto ${session.base}`,
    Worktree: session.has_worktree && session.worktree,
    Tokens: `${session.tokens.input} in, ${session.tokens.output} out`,
    Check: session.check?.state,
    Request: session.published?.request?.url,
    Conflicts: session.conflicts.map((each) => `${each.with} (${each.paths.join(', ')})`).join('; '),
  };
  const head = Object.entries(facts).flatMap(([name, value]) => (value ? `${name}: ${value}` : []));
  const summary = session.summary && `[summary]\n${session.summary.session}`;
  const questions = session.questions.length > 0 && `[questions]\n${formatQuestions(session)}`;
  const parts = [[formatSessions([session]), ...head].join('\n'), ...transcript.map(formatEntry), summary, questions];
  return parts.filter(Boolean).join('\n\n');
}

function formatEntry({ kind, state, text }: Entry): string {
  return `[${state ? `${kind}, ${state}` : kind}]${text.includes('\n') ? '\n' : ' '}${text}`;
}
