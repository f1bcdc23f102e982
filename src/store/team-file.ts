import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf } from '../domain/errors.ts';
import { parseTeamSettings, TEAM_FILE, type TeamSettings } from '../domain/team-settings.ts';
import { decodeText } from '../domain/text.ts';

const LARGEST_BYTES = 256 * 1024;

const known = new Map<string, { version: string; settings: TeamSettings }>();

/** The checkout's `.agentty.json`, if it has one. It is parsed again only when it has changed. */
export function readTeamFile(checkout: string): TeamSettings | undefined {
  const path = join(checkout, TEAM_FILE);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile() || stats.size > LARGEST_BYTES)
      throw new Error(`${TEAM_FILE} must be a file of at most 256 KiB.`);
    const version = `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
    if (known.get(path)?.version !== version)
      known.set(path, { version, settings: parseTeamSettings(decodeText(readFileSync(path), TEAM_FILE)) });
    return known.get(path)?.settings;
  } catch (error) {
    return {
      values: {},
      problems: [codeOf(error) ? `${TEAM_FILE} cannot be read: ${messageOf(error)}.` : messageOf(error)],
    };
  }
}
