import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { withoutNpm } from '../../scripts/tools/common.mjs';
import { checkout } from '../support/plugin-copy.ts';

export const source = pathToFileURL(checkout).href;
// Installing needs this machine's npm settings. Unoptimised, SQLite compiles several times faster.
const installing = { ...withoutNpm(process.env), CFLAGS: '-O0', CXXFLAGS: '-O0' };

export async function shell(cwd, [command, ...args], env = {}) {
  return (await execa(command, args, { cwd, env: { ...installing, ...env }, extendEnv: false })).stdout;
}

export function scratch() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'agentty-install-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function clone() {
  const folder = scratch();
  await shell(folder, ['git', 'clone', source, 'agentty.nvim']);
  return join(folder, 'agentty.nvim');
}
