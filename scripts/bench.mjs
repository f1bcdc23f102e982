// Runs the benchmarks in bench/. Arguments choose some of them by name.
import { join } from 'node:path';
import { prepareForTests } from './tools/index.mjs';

prepareForTests();
// Vite comes with vitest, and runs TypeScript on a Node that cannot.
const { runnerImport } = await import('vite');
const { module } = await runnerImport(join(import.meta.dirname, '..', 'bench', 'main.ts'), { logLevel: 'error' });
await module.main(process.argv.slice(2));
