// Settings that wait for the user's word: a team's that need trust, or a first guess at the project's own.
import { UserError } from '../../domain/errors.ts';
import { parseSetting, type SettingKey, type Settings } from '../../domain/settings.ts';
import { TEAM_FILE } from '../../domain/team-settings.ts';
import { fenced } from '../../domain/text.ts';
import type { Git } from '../../git/git.ts';
import type { App } from '../engine/app.ts';
import { turnSlots } from '../engine/locks.ts';
import type { Scope } from '../engine/scope.ts';
import { detectSettings } from './detect.ts';

export interface Offer {
  source: 'file' | 'guess';
  settings: Partial<Settings>;
  /** The settings as the user is to read them. */
  lines: string[];
  problems: string[];
}

/** Anything that could hide a part of a command is written as an escape. */
function linesOf(settings: Partial<Settings>): string[] {
  const visible = (text: string): string =>
    text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (odd) => (odd === '\n' ? '\\n' : `\\u{${odd.codePointAt(0)?.toString(16)}}`));
  return Object.entries(settings).map(([key, value]) => `${key} = ${visible(String(value)).replace(/ {4,}/g, '   ')}`);
}

function unsetOnly({ store }: App, projectId: number, settings: Partial<Settings>): Partial<Settings> {
  const own = store.projects.storedSettings(projectId);
  return Object.fromEntries(Object.entries(settings).filter(([key]) => own[key as SettingKey] === undefined));
}

function teamOffer(app: App, projectId: number): Offer | undefined {
  const team = app.store.projects.team(projectId);
  if (!team) return undefined;
  const settings = unsetOnly(app, projectId, team.untrusted);
  return { source: 'file', settings, lines: linesOf(settings), problems: team.problems };
}

export async function currentOffer(app: App, projectId: number, checkout: Git): Promise<Offer> {
  const team = teamOffer(app, projectId);
  if (team) return team;
  const settings = unsetOnly(app, projectId, await detectSettings(checkout));
  return { source: 'guess', settings, lines: linesOf(settings), problems: [] };
}

/** Takes the settings as the user saw them, so that a file which has changed since is not trusted with them. */
export function acceptOffer(app: App, projectId: number, source: Offer['source'], seen: Record<string, unknown>): void {
  const { projects } = app.store;
  const settings = Object.entries(seen).map(([key, value]) => parseSetting(key, value));
  if (source === 'guess') {
    for (const { key, value } of settings) projects.set(projectId, key, value);
  } else {
    const now = projects.team(projectId)?.values ?? {};
    if (settings.some(({ key, value }) => now[key] !== value))
      throw new UserError(`${TEAM_FILE} has changed meanwhile. Look at it again with :Agentty setup.`);
    projects.trust(projectId, Object.fromEntries(settings.map(({ key, value }) => [key, value])));
  }
  announceSettings(app, projectId);
}

/** Trusting a repository covers its `.agentty.json` as that is now, and no later change to it. */
export function trustTeamFile({ store }: App, projectId: number, trusted: boolean): void {
  if (trusted) store.projects.trust(projectId, store.projects.team(projectId)?.values ?? {});
  else store.projects.distrust(projectId);
}

export function announceSettings(app: App, projectId: number): void {
  app.locks.reconsider(turnSlots(projectId));
  for (const { id } of app.store.sessions.open(projectId)) app.events.session(id);
}

/** Tells a session, once for each state of the file, what of `.agentty.json` does not count in it. */
export function mentionTeamFile(scope: Scope): void {
  const { lines = [], problems = [] } = teamOffer(scope.app, scope.projectId) ?? {};
  const waiting = `${TEAM_FILE} has settings that count only once you trust them. Do so with :Agentty setup.`;
  const text = [...problems, ...(lines.length > 0 ? [`${waiting}\n${fenced(lines.join('\n'))}`] : [])].join('\n');
  if (!text) return;
  scope.sayOnce(`team file ${scope.id} ${text}`, text);
  if (scope.app.store.memos.firstTime(`team file ${scope.projectId} ${text}`))
    scope.app.events.message({ level: 'warn', text: problems[0] ?? waiting });
}

/** In the first session of a project that has no commands yet. */
export async function offerOnFirstUse(scope: Scope): Promise<void> {
  const { app, projectId, settings } = scope;
  const key = `first use ${projectId}`;
  if (settings.setup_command || settings.check_command || settings.run_command || app.store.memos.get(key)) return;
  const { source, lines } = await currentOffer(app, projectId, scope.repository.at(scope.checkout));
  if (source !== 'guess' || lines.length === 0) return;
  scope.sayOnce(
    key,
    `From its files, this project could be set up like this. Nothing runs until you accept it with :Agentty setup.\n${fenced(lines.join('\n'))}`,
  );
}
