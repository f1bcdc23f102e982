// Plain JavaScript, because the build script needs it before anything is built.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const SOURCE_FOLDERS = ['src', 'templates', 'migrations'];
const SOURCE_FILE = /\.(ts|js|md|sql)$/;

/**
 * Identifies everything that goes into a build.
 * @param {string} plugin
 * @returns {string | undefined} nothing for a package that ships without its sources
 */
export function fingerprint(plugin) {
  if (!SOURCE_FOLDERS.every((folder) => existsSync(join(plugin, folder)))) return undefined;
  const { version, dependencies } = JSON.parse(readFileSync(join(plugin, 'package.json'), 'utf8'));
  const hash = createHash('sha256').update(JSON.stringify([version, dependencies]));
  for (const folder of SOURCE_FOLDERS) {
    const names = readdirSync(join(plugin, folder), { recursive: true, encoding: 'utf8' });
    for (const name of names.filter((each) => SOURCE_FILE.test(each)).toSorted()) {
      hash.update(name).update(readFileSync(join(plugin, folder, name)));
    }
  }
  return hash.digest('hex').slice(0, 16);
}
