// Worlds and editors for tests of the screens, where the scripted fake agent is enough.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startEditor } from '../support/editor.ts';
import { createWorld } from '../support/world.ts';

const FAKE_AGENT = join(import.meta.dirname, '..', 'support', 'fake-agent.mjs');

/** A world whose sessions run the fake agent, which follows the `!` directives in a prompt. */
export async function fakeWorld(options = {}) {
  const config = { agents: { fake: { command: process.execPath, args: [FAKE_AGENT] } } };
  const world = await createWorld({ clis: [], config, ...options });
  await world.set('smart_model', 'fake/default');
  return Object.assign(world, {
    /** Creates a session without waiting for its turn. */
    start: (prompt, params = {}) => world.request('session.create', { project: world.repo, prompt, ...params }),
    /** A directive that holds a turn until `release(name)`. */
    hold: (name = 'go') => `!wait ${join(world.dir, name)}`,
    release: (name = 'go') => writeFileSync(join(world.dir, name), ''),
  });
}

/** An editor that shows the transcript of a session whose first turn is over. */
export async function openTranscript(neovim, prompt, settings = {}) {
  const world = await fakeWorld();
  const session = await world.run(prompt);
  const editor = await startEditor(world, neovim, settings);
  await editor.command(`Agentty open ${session.id}`);
  await editor.sees('tokens');
  return { world, editor, session, id: session.id };
}

/** Opens the composer with `keys`, and waits until it takes text. */
export async function compose(editor, keys) {
  await editor.type(keys);
  await editor.until(`vim.bo.filetype == 'agentty-composer' and vim.fn.mode() == 'i'`);
}

/** Picks the entry of the stock `vim.ui.select` menu that starts with `label`. */
export async function select(editor, label) {
  const entry = new RegExp(`^(\\d+): ${label}[^]*Type number[^]*: ?$`, 'm');
  const [, number] = entry.exec(await editor.sees(entry));
  await editor.type(`${number}<CR>`);
}

/** What `:messages` holds of Neovim's and Lua's own errors. */
export async function errorsOf(editor) {
  const messages = await editor.lua(`return vim.fn.execute('messages')`);
  return messages.split('\n').filter((line) => /\bE\d+:|\.lua:\d+|Error /.test(line));
}
