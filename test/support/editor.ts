import { describe, onTestFailed, onTestFinished } from 'vitest';
import { launchEditor } from './neovim.ts';
import { tools } from './tools.ts';

/** An editor that lasts as long as the current test. It ends before its world does. */
export async function startEditor(world, neovim, settings = {}) {
  const editor = await launchEditor(world, neovim, settings);
  onTestFinished(() => editor.kill());
  onTestFailed(({ task }) => void (task.result.errors[0].message += `\nThe last screen:\n${editor.screen()}`));
  return editor;
}

/** Declares the tests once for each Neovim: `eachNeovim('the list', (neovim) => { test(…) })`. */
export function eachNeovim(title, declare) {
  for (const neovim of tools.neovims) describe(`${title} (Neovim ${neovim.version})`, () => declare(neovim));
}
