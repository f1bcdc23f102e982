#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const plugin = fileURLToPath(new URL('..', import.meta.url));
const bundle = `${plugin}dist/cli.cjs`;

if (existsSync(bundle)) {
  createRequire(import.meta.url)(bundle);
} else {
  console.error(`agentty-nvim: not built. Run \`node scripts/build.mjs\` in ${plugin}`);
  process.exitCode = 5;
}
