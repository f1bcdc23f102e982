// The demo agent's tools. They really read, write and run, in the session's worktree.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Scales every pause. Tests set it to 0. */
const PACE = Number(process.env.AGENTTY_DEMO_PACE ?? 1);
const STEP_MS = 500 * PACE;
export const WORD_MS = 25 * PACE;

export class Denied extends Error {}

export const firstLine = (text) => text.trim().split('\n')[0].slice(0, 200);
export const has = (turn, path) => existsSync(join(turn.cwd, path));
export const contentOf = (turn, path) => (has(turn, path) ? readFileSync(join(turn.cwd, path), 'utf8') : '');
export const labelled = (text, rest) => ({ answer: `*Scripted demo agent: no model was called.*\n\n${text}`, ...rest });
export const rest = (turn, steps = 1) => turn.pause(steps * STEP_MS);
export const say = (turn, text) => turn.type(text, WORD_MS);

export async function think(turn, ...thoughts) {
  for (const thought of thoughts) {
    turn.think(thought);
    await rest(turn);
  }
}

export async function read(turn, paths, parent) {
  for (const path of paths.filter((each) => has(turn, each))) {
    const call = turn.call({ kind: 'read', title: `Reading ${path}`, path: join(turn.cwd, path), parent });
    await rest(turn, 0.5);
    call.end();
  }
}

export async function write(turn, path, content) {
  const diff = { oldText: has(turn, path) ? contentOf(turn, path) : null, newText: content };
  const call = turn.call({ kind: 'edit', title: `Writing ${path}`, path: join(turn.cwd, path), diff });
  if (!(await call.permitted())) throw new Denied(`write ${path}`);
  await rest(turn);
  writeFileSync(join(turn.cwd, path), content);
  call.end();
}

/** Resolves to whether the script passed. */
export async function runNode(turn, script) {
  const command = `node ${script}`;
  const call = turn.call({ kind: 'execute', title: command, command });
  if (!(await call.permitted())) throw new Denied(`run \`${command}\``);
  const child = spawn(process.execPath, [script], { cwd: turn.cwd, signal: turn.cancel.signal });
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', call.print);
  const [exitCode] = await once(child, 'close');
  await rest(turn);
  call.end({ exitCode: exitCode ?? 1 });
  return exitCode === 0;
}
