import { lstatSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { keepStart } from '../../domain/text.ts';
import type { AgentApproval } from '../contract.ts';
import type { Permission } from '../events.ts';
import { isWithin } from '../sandbox.ts';
import { asLine } from './plain-text.ts';
import { relativeDiff } from './tool-call.ts';

const DETAIL_CHARACTERS = 100_000;
const EDITS = 'edits in the worktree';

/** Control characters are spelled out, not dropped: the user must see all that would run. */
function spelledOut(text: string): string {
  return text.replace(
    /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (each) => `<${each.charCodeAt(0).toString(16)}>`,
  );
}

/** A dotted name may be the settings of git, an editor or an agent, which can run commands. */
function isOrdinaryFile(path: string, cwd: string): boolean {
  const full = resolve(cwd, path);
  return isWithin(full, cwd) && !full.slice(cwd.length).includes('/.') && !passesLink(full, cwd);
}

function passesLink(path: string, cwd: string): boolean {
  try {
    return (
      path !== cwd && (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() || passesLink(dirname(path), cwd))
    );
  } catch {
    return true;
  }
}

export function presentPermission(
  { title, command, diff, paths, detail, covers }: Permission,
  cwd: string,
): AgentApproval {
  const shown = (format: AgentApproval['format'], text = title): AgentApproval => ({
    title: asLine(title, cwd, 300),
    detail: spelledOut(keepStart(text, DETAIL_CHARACTERS)),
    format,
  });
  if (command) return { ...shown('command', command), always: 'this command', grant: `command ${command}` };
  const edits = paths?.length && paths.every((path) => isOrdinaryFile(path, cwd));
  const always = edits ? EDITS : covers;
  const request = diff ? shown('diff', relativeDiff(diff, cwd).replaceAll('\r\n', '\n')) : shown('text', detail);
  return { ...request, always, grant: always };
}
