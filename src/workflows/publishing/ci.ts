// A failed CI run goes back to the agent: at a key, or by itself with `fix_ci`.
import { stripVTControlCharacters } from 'node:util';
import { UserError } from '../../domain/errors.ts';
import { fenced, keepEnd, oneLine, plural } from '../../domain/text.ts';
import type { FailedJob } from '../../forge/contract.ts';
import { forgeFor } from '../../forge/index.ts';
import { short } from '../../git/revisions.ts';
import type { App } from '../engine/app.ts';
import type { Scope } from '../engine/scope.ts';
import { vettedHead } from '../worktree/measure.ts';
import { requireAllowed } from '../engine/session-view.ts';
import { canAssist } from '../prompting/agent-calls.ts';
import { taskPrompt } from '../prompting/task-prompts.ts';
import { reply } from '../prompting/user-prompts.ts';
import { forgeCall, linkOf, publicationOf, updatePublication } from './record.ts';

const MOST_JOBS = 5;
/** For all of the logs together. */
const LOG_CHARACTERS = 30_000;
const CI_STARTS_WITHIN_MS = 10 * 60_000;
const CI_ENDS_WITHIN_MS = 6 * 3600_000;

/** At the user's word. */
export async function fixCi(scope: Scope): Promise<void> {
  requireAllowed(scope, 'reply');
  const { pushed } = publicationOf(scope);
  const prompt = await repairPrompt(scope, pushed);
  if (!prompt) throw new UserError(`The forge shows no failed job for ${short(pushed)}, the commit that was pushed.`);
  send(scope, prompt, { count: 0, commit: pushed });
}

/** After each look at the request. */
export async function reactToCi(scope: Scope): Promise<void> {
  const { settings, app, id } = scope;
  const { request, pushed: commit, pushed_from = commit, push, ci_repairs: last } = publicationOf(scope);
  if (request?.ci === 'passed') updatePublication(scope, { ci_repairs: undefined });
  if (request?.ci !== 'failed' || request.state !== 'open' || last?.commit === commit) return;
  // A turn that the user asked for ends the row.
  const count = last?.turn === app.store.turns.count(id) ? last.count : 0;
  if (!settings.fix_ci || !push || !canAssist(scope)) return reportFailure(scope, `CI failed on ${short(commit)}.`);
  if (count >= settings.check_repairs)
    return reportFailure(scope, `CI failed on ${short(commit)}, after ${plural(count, 'repair')} (check_repairs).`);
  if (!isAtRest(scope) || (await vettedHead(scope)) !== pushed_from) return;
  const prompt = await repairPrompt(scope, commit);
  if (!prompt) return reportFailure(scope, `CI did not pass on ${short(commit)}, but names no failed job.`);
  const now = publicationOf(scope);
  if (!isAtRest(scope) || now.pushed !== commit || now.ci_repairs?.commit === commit) return;
  const attempt = `try ${count + 1} of ${settings.check_repairs}`;
  scope.say('notice', `CI failed on ${short(commit)}. The agent is mending it (${attempt}).`);
  send(scope, prompt, { count: count + 1, commit });
}

function isAtRest({ app, id, session }: Scope): boolean {
  return session.status === 'Review' && app.store.operations.unfinished(id).length + app.live.read(id).pushes === 0;
}

function reportFailure(scope: Scope, text: string): void {
  if (!scope.app.store.memos.firstTime(`ci ${scope.id} ${publicationOf(scope).pushed}`)) return;
  scope.say('notice', `${text} :Agentty fix_ci gives the agent the logs.`);
  scope.notify('warn', text, 'failed');
}

function send(scope: Scope, prompt: string, repair: { count: number; commit: string }): void {
  const turn = scope.app.store.turns.count(scope.id) + 1;
  reply(scope, { prompt, images: [] }, () => updatePublication(scope, { ci_repairs: { ...repair, turn } }));
}

async function repairPrompt(scope: Scope, commit: string): Promise<string | undefined> {
  const link = linkOf(scope);
  const jobs = await forgeFor(link.repository.kind).failedJobs(link, commit, forgeCall(scope));
  if (jobs.length === 0) return undefined;
  const quoted = jobs.slice(0, MOST_JOBS);
  const sections: string[] = [];
  for (const job of quoted) sections.push(await quote(job, Math.floor(LOG_CHARACTERS / quoted.length)));
  if (jobs.length > MOST_JOBS) sections.push(`And ${plural(jobs.length - MOST_JOBS, 'more job')}.`);
  return taskPrompt('ci', { jobs: sections.join('\n\n') }, scope.caller);
}

/** Its name is inside the quotation too, since whoever wrote the workflow chose it. */
async function quote({ name, url, summary, readLog }: FailedJob, characters: number): Promise<string> {
  const log = await readLog?.().catch((error: unknown) => {
    if (error instanceof UserError) return undefined;
    throw error;
  });
  const text = plainLog(log?.trim() || summary || 'The forge has no log for it.');
  return fenced([`Job: ${oneLine(name, 200)}`, oneLine(url ?? '', 300), keepEnd(text, characters)].join('\n'));
}

/** Without colours, GitHub's time stamps, GitLab's section marks, and what a progress bar has drawn over. */
function plainLog(log: string): string {
  return stripVTControlCharacters(log.slice(-20 * LOG_CHARACTERS))
    .split(/\r*\n/)
    .map((line) => line.slice(line.lastIndexOf('\r') + 1).replace(/^\d{4}-\d\d-\d\dT[\d:.]+Z |[^\P{Cc}\t]/gu, ''))
    .join('\n');
}

/** Whether the host should stay, with no client, for a CI run that it may have to mend. */
export function awaitsCi({ store }: App): boolean {
  const projects = store.projects.recent().filter(({ id }) => store.projects.settings(id).fix_ci);
  return projects
    .flatMap(({ id }) => store.sessions.open(id))
    .some(({ published: { request, pushed_at = 0 } = {} }) => {
      const limit = request?.ci === 'pending' ? CI_ENDS_WITHIN_MS : request?.ci ? 0 : CI_STARTS_WITHIN_MS;
      return request?.state === 'open' && Date.now() - pushed_at < limit;
    });
}
