import type { Finding } from './session.ts';

// `- path:12: text`, also with a column, a range, backticks or bold around the place, or a severity before it.
const LEADING = /^\s*(?:[-*]|\d+\.) +[`*]*([^\s`*:[(][^`*:]{0,400}):(\d+)(?::(\d+)|-\d+)?[`*]*[:\s\u2013\u2014-]+(.*)$/;
const ANYWHERE = /(?:^|[\s`*(])([\w@+./-]{1,400}\.\w{1,12}):(\d+)(?::(\d+))?/;

/** The lines of a review that name a line of a file in the repository. */
export function parseFindings(review: string, exists: (path: string) => boolean): Finding[] {
  return review.split('\n').flatMap((row) => {
    const start = row.slice(0, 4000);
    for (const match of [LEADING.exec(start), ANYWHERE.exec(start)]) {
      const [, path, line, column, text] = match ?? [];
      if (!path || !isInside(path) || !exists(path)) continue;
      const rest = text ?? start.replace(/^\s*(?:[-*]|\d+\.) +/, '');
      return { path, line: Number(line), column: column ? Number(column) : undefined, text: rest.trim() };
    }
    return [];
  });
}

/** Whether a relative path stays within its folder. */
export function isInside(path: string): boolean {
  return path !== '' && !path.startsWith('/') && !path.includes('\0') && !path.split('/').includes('..');
}
