import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchEditor } from '../test/support/neovim.ts';
import { buildPlugin, copyPlugin } from '../test/support/plugin-copy.ts';
import { createSandbox } from '../test/support/sandbox.ts';
import { tools } from '../test/support/tools.ts';

/** Each function that a file in cases/ exports is a benchmark. */
const BENCHMARKS = Object.assign({}, ...Object.values(import.meta.glob('./cases/*.ts', { eager: true })));

// The `neovim` package takes over console.log.
const print = (line) => process.stdout.write(`${line}\n`);

/** Each benchmark resolves to rows of [work, measured, baseline, target, whether it holds]. */
export async function main(names) {
  const unknown = names.find((name) => !(name in BENCHMARKS));
  if (unknown) throw new Error(`There is no benchmark ${unknown}. There are: ${Object.keys(BENCHMARKS).join(', ')}.`);
  const neovim = tools.neovims.find(({ version }) => version === (process.env.BENCH_NEOVIM ?? '0.12'));
  const plugin = buildPlugin(copyPlugin(realpathSync(mkdtempSync(join(tmpdir(), 'agentty-plugin-')))));
  print(`Neovim ${neovim.version}, Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
  print('| Work | Measured | Baseline | Target | Holds |\n|---|---|---|---|---|');
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    const cleanups = [];
    const lab = {
      neovim,
      async world(options) {
        const world = await createSandbox({ plugin, ...options });
        cleanups.push(() => world.close());
        return world;
      },
      async editor(world, settings) {
        const editor = await launchEditor(world, neovim, { columns: 120, rows: 50, ...settings });
        cleanups.push(() => editor.kill());
        return editor;
      },
    };
    try {
      for (const row of await BENCHMARKS[name](lab)) {
        print(`| ${row.slice(0, 4).join(' | ')} | ${row[4] === undefined ? '' : row[4] ? 'yes' : 'no'} |`);
      }
    } finally {
      for (const cleanup of cleanups.toReversed()) await cleanup();
    }
  }
  rmSync(plugin, { recursive: true, force: true });
}
