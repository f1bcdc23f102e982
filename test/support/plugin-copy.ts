import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

export const checkout = join(import.meta.dirname, '..', '..');
const LEFT_OUT = /^\/(\.git|\.tools|node_modules|dist|test|docs)$/;

/** An unbuilt copy of the plugin, which shares the checkout's dependencies. */
export function copyPlugin(target: string, source = checkout) {
  cpSync(source, target, { recursive: true, filter: (path) => !LEFT_OUT.test(path.slice(source.length)) });
  if (!existsSync(join(target, 'node_modules')))
    symlinkSync(join(checkout, 'node_modules'), join(target, 'node_modules'));
  return target;
}

export function buildPlugin(plugin: string) {
  execFileSync(process.execPath, [join(plugin, 'scripts', 'build.mjs')], { stdio: ['ignore', 'ignore', 'inherit'] });
  return plugin;
}
