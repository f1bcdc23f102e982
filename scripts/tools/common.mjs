import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url)).replace(/\/$/, '');
export const toolFolder = (...parts) => join(checkout, '.tools', ...parts);
export const packageBin = (name) => join(checkout, 'node_modules', '.bin', name);

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs a program in the checkout, on this terminal, and returns its exit code. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: checkout, stdio: 'inherit', ...options });
  if (error) console.error(`${command} could not be run: ${error.message}`);
  return status ?? 1;
}

export function mustRun(command, args, options) {
  if (run(command, args, options) !== 0) fail(`\`${command} ${args.join(' ')}\` failed.`);
}

export function build() {
  mustRun(process.execPath, [join(checkout, 'scripts', 'build.mjs')]);
}

export function findOnPath(name, env = process.env) {
  const { status, stdout } = spawnSync('/bin/sh', ['-c', 'command -v "$0"', name], { env, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/** Makes `target` available as .tools/bin/NAME. */
export function linkTool(name, target) {
  mkdirSync(toolFolder('bin'), { recursive: true });
  rmSync(toolFolder('bin', name), { force: true });
  symlinkSync(target, toolFolder('bin', name));
}

/** Writes a script that runs `command` with `variables` set. */
export function writeLauncher(path, variables, command) {
  const quote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${quote(value)}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `#!/bin/sh\n${assignments.join(' ')} exec ${command.map(quote).join(' ')} "$@"\n`, {
    mode: 0o755,
  });
}

/** The user's environment as it was before `npm run` added to it. */
export function withoutNpm({ INIT_CWD: _folder, PATH = '', ...variables }) {
  const folders = PATH.split(delimiter);
  const own = folders.slice(folders.findIndex((folder) => folder.endsWith('node-gyp-bin')) + 1);
  const kept = Object.entries(variables).filter(([name]) => !name.startsWith('npm_'));
  return { ...Object.fromEntries(kept), PATH: own.join(delimiter) };
}
