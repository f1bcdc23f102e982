// Codex applies a folder's `.codex/` wholly or not at all. One that holds only skills, and rules that take power
// away, is safe to apply without the user's trust.
import { join } from 'node:path';
import { namesIn, readText } from '../settings-file.ts';

const TOKEN = /#.*|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'/g;
const DECISION = /^["'](?:forbidden|prompt)["']$/;
/** With each string reduced to `D` (a decision that restricts) or `S`, and no blanks. */
const PLAIN_CALL = /^prefix_rule\((?:[a-z_]+=[[\]SD,]+)+$/;

/** Rules are a program. Only a plain list of calls, each with such a decision, is taken to be harmless. */
function onlyRestricts(rules: string): boolean {
  if (/"""|'''/.test(rules) || /[SD]/.test(rules.replace(TOKEN, ''))) return false;
  const shape = rules.replace(TOKEN, (token) => (token.startsWith('#') ? '' : DECISION.test(token) ? 'D' : 'S'));
  const calls = shape.replace(/\s/g, '').split(')');
  return calls.pop() === '' && calls.every((call) => PLAIN_CALL.test(call) && /[(,]decision=D(?:,|$)/.test(call));
}

export function ruleFiles(folder: string): string[] {
  return namesIn(join(folder, '.codex', 'rules')).flatMap((name) =>
    name.endsWith('.rules') ? `.codex/rules/${name}` : [],
  );
}

export function riskySettings(worktree: string): string[] {
  const others = namesIn(join(worktree, '.codex')).filter((name) => name !== 'rules' && name !== 'skills');
  const hasContent = (path: string): boolean => readText(join(worktree, path)) !== '';
  const isHarmless = (path: string): boolean => onlyRestricts(readText(join(worktree, path)) ?? 'unread');
  return [
    ...others.map((name) => `.codex/${name}`).filter(hasContent),
    ...ruleFiles(worktree).filter((path) => !isHarmless(path)),
  ];
}
