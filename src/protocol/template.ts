import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Caller } from '../domain/caller.ts';
import { codeOf, messageOf, UserError } from '../domain/errors.ts';
import { decodeText } from '../domain/text.ts';

const PLACEHOLDER = /\{\{ *([\w-]+) *\}\}/g;

/** Fills `{{name}}` in one pass, so a value is never expanded. The user's `<templates>/<name>.md` replaces `bundled`. */
export function renderTemplate(name: string, bundled: string, values: Record<string, string>, caller: Caller): string {
  const path = caller.config.templates && join(caller.config.templates, `${name}.md`);
  const override = path ? readOverride(path) : undefined;
  return (override ?? bundled).trimEnd().replace(PLACEHOLDER, (placeholder, key: string) => {
    const value = Object.hasOwn(values, key) ? values[key] : undefined;
    if (value !== undefined) return value;
    const known = Object.keys(values).map((each) => `{{${each}}}`);
    throw new UserError(
      `The template ${override === undefined ? name : path} uses ${placeholder}, which does not exist. ` +
        `It may use ${known.join(', ') || 'no placeholder'}.`,
    );
  });
}

function readOverride(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path), path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error instanceof UserError ? error : new UserError(`Cannot read the template ${path}: ${messageOf(error)}`);
  }
}
