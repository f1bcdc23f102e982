import { join } from 'node:path';
import { execa } from 'execa';

/** Runs `agentty-nvim` in the world's repository. Strings are arguments; a last object holds execa's options. */
export function clientOf(world) {
  return async (...args) => {
    const options = typeof args.at(-1) === 'object' ? args.pop() : {};
    const defaults = { cwd: world.repo, env: world.env, input: '', extendEnv: false, stripFinalNewline: false };
    const program = join(world.plugin, 'bin', 'agentty-nvim.js');
    const { exitCode, stdout, stderr } = await execa(program, args, { ...defaults, reject: false, ...options });
    return { code: exitCode, out: stdout, err: stderr };
  };
}
