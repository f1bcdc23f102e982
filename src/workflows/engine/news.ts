// Carries a session's events beyond the editor: to `notify_command`, and to the summary for whoever comes back.
import type { Caller } from '../../domain/caller.ts';
import { oneLine } from '../../domain/text.ts';
import { CommandOutput } from '../../process/command-output.ts';
import { runProgram } from '../../process/run.ts';
import type { App, Message } from './app.ts';
import { noteIfAway } from './away.ts';

const TIMEOUT_SECONDS = 30;

interface News {
  id: string;
  event: Message['event'];
  text: string;
  /** Where the command runs. In the worktree, a script that it names could be the agent's. */
  checkout: string;
}

export function spreadNews(app: App, caller: Caller, news: News): void {
  const { id, event, text, checkout } = news;
  noteIfAway(app, id, event);
  const { project_id, title, branch, base } = app.store.sessions.get(id);
  const command = app.store.projects.settings(project_id).notify_command;
  if (!command?.trim()) return;
  const project = app.store.projects.get(project_id).path;
  const input = `${JSON.stringify({ event, id, title, text, project, branch, base, at: Date.now() })}\n`;

  const run = async (signal: AbortSignal): Promise<void> => {
    const output = new CommandOutput();
    const { code, ended, stderr } = await runProgram('/bin/sh', ['-c', command], {
      ...{ input, signal, cwd: checkout, timeoutMs: TIMEOUT_SECONDS * 1000 },
      env: { ...caller.env, AGENTTY_SESSION: id, AGENTTY_CHECKOUT: checkout },
      onOutput: (chunk) => void output.add(chunk),
    });
    if (code === 0) return;
    output.add(stderr);
    const exit = code === undefined ? 'did not finish' : `failed with exit code ${code}`;
    reportFailure(app, id, command, ended === 'time-out' ? `was ended after ${TIMEOUT_SECONDS} s` : exit, output);
  };
  // One session's events arrive in order, and even once it has closed.
  const name = `notify ${id}`;
  void app.background.run(name, (signal) => app.locks.hold(name, () => run(signal), { signal }), { holdsHost: true });
}

function reportFailure({ store, events }: App, id: string, command: string, how: string, output: CommandOutput): void {
  if (!store.memos.firstTime(`notify failed ${id} ${command}`)) return;
  const text = `notify_command ${how}. Mend it in :Agentty settings.`;
  events.entry(id, store.transcripts.append(id, { kind: 'notice', text: `${text}\n${output.tail}`.trim() }));
  events.session(id);
  events.message({ level: 'warn', text: `${text} ${oneLine(output.text, 120)}`.trim(), session: id });
}
