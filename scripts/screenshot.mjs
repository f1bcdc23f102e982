// Makes docs/screenshot.svg from the screen of a real Neovim, which runs the real claude against a scripted model.
// It needs the test tools, which `npm test` installs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { toSvg } from './screenshot/svg.mjs';

const checkout = dirname(dirname(fileURLToPath(import.meta.url)));

// The scene uses the tests' TypeScript, which finds the checkout two folders up from where it runs.
const outfile = join(checkout, 'node_modules', '.cache', 'screenshot-scene.mjs');
const entryPoints = [join(checkout, 'scripts', 'screenshot', 'scene.mjs')];
await build({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', packages: 'external' });
const { playScene } = await import(pathToFileURL(outfile).href);

const screen = await playScene();
mkdirSync(join(checkout, 'docs'), { recursive: true });
writeFileSync(join(checkout, 'docs', 'screenshot.svg'), toSvg(screen));
process.stdout.write(`${screen.lines().join('\n')}\nWrote docs/screenshot.svg\n`);
