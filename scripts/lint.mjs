// Runs every linter, the type checker and the formatters' checks. With --format, rewrites the files instead.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { checkout, packageBin, run } from './tools/common.mjs';
import { ensureDevDependencies } from './tools/packages.mjs';
import { ensureLuacheck } from './tools/programs.mjs';

const LUA = ['build.lua', 'lua', 'plugin', 'scripts', 'syntax', 'test', 'bench'].filter((name) =>
  existsSync(join(checkout, name)),
);

ensureDevDependencies();
const steps = process.argv.includes('--format')
  ? [
      [packageBin('prettier'), '--write', '--log-level=warn', '.'],
      [packageBin('stylua'), ...LUA],
    ]
  : [
      [packageBin('oxlint'), '--deny-warnings'],
      [packageBin('tsc')],
      [packageBin('prettier'), '--check', '.'],
      [ensureLuacheck(), '--quiet', ...LUA],
      [packageBin('stylua'), '--check', ...LUA],
    ];

const failed = [];
for (const [program, ...args] of steps) {
  console.log(`Running ${basename(program)}`);
  if (run(program, args) !== 0) failed.push(basename(program));
}
if (failed.length > 0) {
  console.error(`Failed: ${failed.join(', ')}`);
  process.exitCode = 1;
}
